"""The learned model: CCS from a molecule's descriptors."""
