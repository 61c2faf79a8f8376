"""Force fields and the descriptor model, fitted to measurements."""
