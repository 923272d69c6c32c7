"""The search for segment lists."""
