"""The hard-sphere and projection methods, and their kernels."""
