"""Sampling, maxima, calibration, checking and saving, for any likelihood."""
