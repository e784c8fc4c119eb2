"""Weighted support vector machines. Nothing here knows of arms or outcomes."""
