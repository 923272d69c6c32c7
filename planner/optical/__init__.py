"""Lightpaths: a route and a wavelength for each."""
