"""Identify ions by CCS: rank candidates, annotate features, and predict which ions will be resolved."""
