"""The conformers of one protomer: starting geometries, annealing, and a few representatives with weights."""
