"""The cross section, and what else holds at zero field."""
