"""From ScatteringTables to cross sections and mobilities."""
