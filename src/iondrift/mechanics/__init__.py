"""Molecular mechanics within an ion: forces, minimisation and dynamics, with one conformer to a lane."""
