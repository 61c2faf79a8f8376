"""The local web page. Its forms are built from the commands, and it runs the command that it shows."""
