"""Workers, progress bars and files."""
