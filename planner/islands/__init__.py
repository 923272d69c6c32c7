"""Blocking islands, island graphs and their hierarchy."""
