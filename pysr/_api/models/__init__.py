"""The models: each reads its options and names a learner."""
