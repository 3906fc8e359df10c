"""The ways in: `zoo.fit` and its kin, the command and the page."""
