"""Shallow trees with round cuts."""
