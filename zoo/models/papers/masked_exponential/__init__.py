"""Two exponential components with masked causes: Xu, Tang and Sun."""
