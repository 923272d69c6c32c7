"""The integer array form of an instance, and the compiled path kernels that run on it."""
