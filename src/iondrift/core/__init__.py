"""Errors and warnings, units, sampled numbers and versioned documents: what every layer needs."""
