"""Every size limit, in one place. docs/limits.md states them."""

MAX_ARMS = 20
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000  # rows × columns of the encoded covariates
MAX_SPLINE_COLUMNS = 300  # COSSO holds a Gram matrix of eight functions a column, for each fold
MAX_TEXT_LEVELS = 50  # of a text column that the user has not declared categorical
MAX_LEVELS = 200

EXACT_KERNEL_ROWS = 4_000  # no n × n matrix is built past this
LANDMARKS = 300  # centres of the approximate kernel machine
LINEAR_TUNING_ROWS = 5_000
KERNEL_TUNING_ROWS = 2_000
CHOICE_ROWS = 20_000  # for Auto's choice and ACWL's pruning
SCREENING_ROWS = 20_000
SIMPLEX_ROWS = 10_000  # past this, an interior point method solves linear programmes faster
CHUNK_CELLS = 2_000_000  # of one block of a matrix that is worked through in blocks

TREE_CUTS = 20  # of each column, in the search; the chosen cuts are then refined over all values
TREE_LEAF_ROWS = 10  # the fewest subjects in a leaf
TREE_ROWS = 20_000
TREE_COLUMNS = 60
TREE_SCREENING_CELLS = 10_000_000  # rows × columns from which those columns are picked
TREE_DEEP_WORK = 1_500_000_000  # additions, roughly, for the search at depth 3
TREE_DEEP_COLUMNS = 8  # on which first splits are compared when that is too few for an exact search

SEARCH_ROWS = 30_000  # for the stack's members that search or smooth
SEARCH_CELLS = 28_000_000  # rows × features of the stack's search
BASELINE_ROWS = 20_000
CURVED_COLUMNS = 25  # in which the stack seeks steps, kinks and products
RIDGE_UNKNOWNS = 1_000
CHAIN_ROWS = {"linear": 20_000, "gaussian": 2_000}  # for plain SR as a member of the stack
GUIDED_ROWS = 20_000
SURVIVAL_COLUMNS = 30
SURVIVAL_ROWS = 20_000  # for the coefficients of the censoring and survival models
STRATA_AS_COVARIATES = 100

TESTED_CURVES = 300  # columns, past which the test of differing effects uses lines only
TESTED_PRODUCTS = 40
FLIPPED_UNITS = 1_000
