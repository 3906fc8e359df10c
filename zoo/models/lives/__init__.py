"""Lives as a kind of data: distributions, their likelihood, and quantities of life."""
