"""Models of how the effects of the arms vary with the covariates, and their stack."""
