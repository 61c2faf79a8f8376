"""Readers of quantum-chemistry inputs and outputs."""
