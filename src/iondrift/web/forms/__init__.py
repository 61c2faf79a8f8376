"""From a command's flags to a form, and from a filled form back to the command."""
