"""Trials of several decisions: who came to each, who dropped out, and what was known by then."""
