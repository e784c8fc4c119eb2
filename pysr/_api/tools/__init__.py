"""Public tools that stand apart from any model."""
