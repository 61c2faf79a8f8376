"""Trajectories of a rotating gas about a turning ion."""
