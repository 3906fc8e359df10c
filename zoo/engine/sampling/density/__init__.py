"""A model's log density and gradient, as a C function that nutpie can call."""
