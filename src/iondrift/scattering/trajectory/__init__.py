"""The trajectory method and its kernels."""
