"""`solve`, `diagnose`, `route` and replanning: one route for each demand, in a network of given capacities."""
