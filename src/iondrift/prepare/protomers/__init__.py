"""Which ion a molecule makes: its tautomers, its neutral losses, and where its protons go."""
