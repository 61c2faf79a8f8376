"""Mobility against the field."""
