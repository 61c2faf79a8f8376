"""Errors and notes, units, sampled numbers and versioned documents: what every layer needs."""
