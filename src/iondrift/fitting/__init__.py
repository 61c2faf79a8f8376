"""Force fields, fitted to measured cross sections and mobilities."""
