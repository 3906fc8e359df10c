"""A model as a PyMC graph, and NUTS on that."""
