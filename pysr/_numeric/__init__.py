"""Small tools for arrays, seeds and standard errors."""
