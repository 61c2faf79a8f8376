"""The local web page. It runs the command line for its numbers, so the command that it shows is exact."""
