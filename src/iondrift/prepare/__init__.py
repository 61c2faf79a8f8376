"""From a SMILES to an ensemble: adducts, conformers, and their charges, energies and frequencies."""
