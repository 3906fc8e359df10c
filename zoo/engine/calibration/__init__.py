"""Lower bounds that hold at their rate, found by simulating the test."""
