"""What a test will tell, before it is run."""
