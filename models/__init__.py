"""The home of the OR-Tools formulations, and the only package that may import OR-Tools."""
