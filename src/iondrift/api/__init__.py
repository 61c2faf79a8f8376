"""The public functions, one module to a job. Keywords become settings here, once."""
