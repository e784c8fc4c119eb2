"""Regimes of several decisions, each of which is an ordinary model."""
