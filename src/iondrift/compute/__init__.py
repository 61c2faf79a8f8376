"""What every compiled kernel stands on: compilation, SIMD lanes, random numbers and threads."""
