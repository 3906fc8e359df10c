"""The numbers of an answer: bounds, the one to sign, predictions and contrasts."""
