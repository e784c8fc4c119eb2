"""Regression tools. Nothing here knows how a trial was run."""
