"""Simulated tests, and how often bounds hold over them."""
