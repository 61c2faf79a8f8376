"""Which ion a molecule makes: its tautomers, its losses, and where its protons go."""
