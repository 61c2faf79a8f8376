"""From cross sections to answers: which candidate fits, which features are what, and what will separate."""
