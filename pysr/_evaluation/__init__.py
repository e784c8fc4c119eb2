"""Judge any learner or rule on subjects that it has not seen."""
