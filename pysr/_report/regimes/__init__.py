"""Summaries and plots of a regime of several decisions."""
