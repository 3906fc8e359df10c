"""What every kind of model shares: the clock, formulas and lifetimes."""
