"""From an engineer's file to LifeData: bytes to a table, columns to roles, cells to values."""
