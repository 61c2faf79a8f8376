"""Results as console tables, files and plots."""
