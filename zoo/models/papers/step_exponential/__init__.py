"""Exponential lives under step stress: Kim, Lee and Kang (2006); Kim, Kang and Lee (2009)."""
