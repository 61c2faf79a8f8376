"""The kinetic theories, one to a module, and what they share."""
