"""Analyses that cross-validate several models, or one model at several trade-offs."""
