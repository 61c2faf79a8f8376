"""Reports as paragraphs and tables, one module for each family of commands."""
