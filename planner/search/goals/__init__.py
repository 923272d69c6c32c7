"""Objectives: the best plan, and a bound on how much better one could be."""
