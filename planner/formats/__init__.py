"""File formats, one a module: bytes in, an instance or a plan out, and back."""
