"""The machine-learning model that predicts CCS from molecular descriptors."""
