"""Models fitted on the way to a rule: baselines, propensities and outcome models."""
