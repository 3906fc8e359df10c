"""Measurements whose results stand in the docs."""
