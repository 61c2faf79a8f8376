"""Readers of structure files, one to a format."""
