"""Forces within an ion, and minimising and dynamics under them, with one conformer to a lane."""
