"""DMS and FAIMS: dispersion curves, solvent clusters, and alpha from measured CV."""
