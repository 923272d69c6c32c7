"""Driving OR-Tools in a process of its own, and what its answers prove."""
