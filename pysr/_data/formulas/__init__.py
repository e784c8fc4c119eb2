"""Parse a formula, and encode its terms as a matrix."""
