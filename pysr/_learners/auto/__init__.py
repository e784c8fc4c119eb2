"""Choose among learners."""
