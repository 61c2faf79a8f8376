"""Arrival-time spectra: how many peaks they have, where those lie, and the readings that they give."""
