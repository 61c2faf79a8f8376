"""Many ions: finding them, keeping their results, and running them here or on a cluster."""
