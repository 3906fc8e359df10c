"""An S-N curve with a fatigue limit."""
