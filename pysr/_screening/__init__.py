"""Choose covariates before a machine is fitted."""
