"""The independent checker: exact arithmetic, plain Python, and no code shared with the engines."""
