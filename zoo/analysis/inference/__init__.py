"""From a model to a posterior or an estimate."""
