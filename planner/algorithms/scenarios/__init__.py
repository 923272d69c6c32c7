"""The algorithms that plan for periods and failures."""
