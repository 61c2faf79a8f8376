"""Derive K0, alpha and CCS from an instrument's readings."""
