"""The best arm under the stack of effect models."""
