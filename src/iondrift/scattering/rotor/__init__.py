"""Trajectories of a rotating gas about a rotating ion."""
