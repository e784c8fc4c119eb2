"""Read each of a model's arguments, and assemble them into a trial."""
