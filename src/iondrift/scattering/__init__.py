"""From an ion and a gas to a ScatteringTable."""
