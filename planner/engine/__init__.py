"""The one engine: resources, route generators, objectives, the incumbent and the runner."""
