"""From a SMILES to an ensemble: protomers, conformers, and their charges, energies and frequencies."""
