"""Energy models, which give an ion its energy, charges and forces, and the optimisations that use them."""
