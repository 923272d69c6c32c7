"""Frozen value types. This package imports no other part of the planner."""
