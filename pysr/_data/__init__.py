"""Turn what the user typed into one checked, immutable trial."""
