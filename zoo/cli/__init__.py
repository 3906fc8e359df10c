"""The zoo command."""
