"""Whether the data contradict the model, and how far its answer reaches."""
