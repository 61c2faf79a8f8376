"""The legacy model of file format 1. It is no longer trained, but users' saved models predict as before."""
