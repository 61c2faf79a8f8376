"""From a protein as it is in solution to a native-like ion: its hydrogens, its collapse and its charge."""
