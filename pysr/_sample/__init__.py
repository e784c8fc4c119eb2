"""A trial made ready for learning and for scoring."""
