"""The shapes of one form of an ion: rough starts, annealing, and a few that stand for the rest."""
