"""The search for metrics."""
