"""Loading a force field, and the sources that give each atom of an ion its parameters with a gas."""
