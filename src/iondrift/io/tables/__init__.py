"""Tables of measurements and lists of molecules."""
