"""Lifetime families, the stress clock and the likelihood, and the models built from them."""
