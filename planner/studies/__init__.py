"""Work that spans files and engines: comparisons of methods, and models for other solvers."""
