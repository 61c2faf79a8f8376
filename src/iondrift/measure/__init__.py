"""From an instrument's numbers to K0, alpha and CCS."""
