"""Reading cases from files, and writing results."""
