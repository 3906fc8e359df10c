import numpy as np

NAMES = ("calibrated", "scale_invariant")


def table(model, data):
    return {"power": np.array(float(model.prior == "calibrated") * 0.5)}


def log_density(xp, model, lives, tables):
    return tables["prior"]["power"] * model.family.log_steepness(xp, lives.log_shape).sum(-1)
