"""Ions, gases and force fields: plain data that the other layers compute with."""
