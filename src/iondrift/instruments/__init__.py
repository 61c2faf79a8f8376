"""The kinds of instrument that measure a mobility, one module to a kind."""
