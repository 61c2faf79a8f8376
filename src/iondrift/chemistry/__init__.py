"""Molecules, bonds and symmetry."""
