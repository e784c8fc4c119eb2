"""Checks of the design that an analysis assumes against the data."""
