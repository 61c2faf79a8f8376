"""The model of format 1. Nothing trains one now, but the files that users made still predict as they did."""
