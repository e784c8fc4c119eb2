"""Every limit on size, with its reason. docs/limits.md states those that a user can notice."""

# Past these, a model is refused.
MIN_ROWS = 10  # two for each of five folds
MAX_ARMS = 20  # more is a continuous dose
MAX_COLUMNS = 5_000
MAX_CELLS = 200_000_000  # rows × columns of the encoded covariates: about 16 GB in a fit
MAX_SPLINE_COLUMNS = 300  # COSSO holds a Gram matrix of eight functions a column, for each fold
MAX_TEXT_LEVELS = 50  # of a text column that the user has not declared categorical; more is an ID or free text
MAX_LEVELS = 200
MAX_PROJECTED = 200  # coefficients of a projection, or categories of an effect curve
MAX_DECISIONS = 6  # with more, hardly anyone in a trial follows a regime throughout
MAX_SEQUENCES = 1_024  # of arms, against which a regime is judged: their covariance is kept and saved
MAX_SEQUENCE_CELLS = 50_000_000  # subjects × sequences: about 4 GB in an evaluation
MAX_SUBGROUPS = 50  # as many as a table can show

# Past these rows, a subsample serves: more would cost time and change next to nothing.
LINEAR_TUNING_ROWS = 5_000
KERNEL_TUNING_ROWS = 2_000
CHOICE_ROWS = 20_000  # for Auto's choice and ACWL's pruning
SCREENING_ROWS = 20_000
TREE_ROWS = 20_000
GUIDED_ROWS = 20_000
SEARCH_ROWS = 30_000  # for the stack's members that search or smooth
BASELINE_ROWS = 20_000  # for the stack's baseline, and for boosting
CHAIN_ROWS = {"linear": 20_000, "gaussian": 2_000}  # for plain SR as a member of the stack
FIVE_FOLD_ROWS = 20_000  # past this, two folds judge the stack's members well enough
OUTCOME_MODEL_ROWS = 50_000
SURVIVAL_ROWS = 20_000  # for the coefficients of the censoring and survival models
CURVE_TEST_ROWS = 20_000  # for choosing the curves in a logistic model, and in the test of differing effects
DESIGN_CHECK_ROWS = 50_000
QUANTILE_ROWS = 100_000  # for normal scores
GLANCE_ROWS = 5_000  # for a rough figure: a feature's variance, or whether residuals are rough
PERMUTED_ROWS = 2_000  # for importance
REMEMBERED_ROWS = 500  # of each fit, by which its own values are known if they come back as groups
PROBED_ROWS = 1_000  # on which the user's function is tried with gaps

# Past these columns or cells, a search is narrowed, since its cost grows with their square or faster.
CURVED_COLUMNS = 25  # in which the stack seeks steps, kinks and products
CURVED_FEATURES = 900  # the most steps, kinks and products that a search has
SEARCH_CELLS = 28_000_000  # rows × features of the stack's search
RIDGE_UNKNOWNS = 1_000
LADDER_COLUMNS = 15
PRUNED_COLUMNS = 1_000  # of a linear rule from which Auto drops terms
MOST_DEGREES = 6  # of the polynomials in the arm
TREE_CUTS = 20  # of each column, in the search; the chosen cuts are then refined over all values
TREE_COLUMNS = 60
SCREENING_CELLS = 10_000_000  # rows × columns from which a tree's columns are picked, or a wide term is judged
TREE_DEEP_WORK = 1_500_000_000  # additions, roughly, for the search at depth 3
TREE_DEEP_COLUMNS = 8  # on which first splits are compared when that is too few for an exact search
COSSO_PRODUCT_COLUMNS = 8  # with this few, COSSO also gets a component for each pair's product
LOGISTIC_CURVED_COLUMNS, LOGISTIC_CROSSED_COLUMNS = 60, 15
BALANCE_CROSSED_COLUMNS = 12
SURVIVAL_COLUMNS, SURVIVAL_CROSSED_COLUMNS = 30, 40
STRATA_AS_COVARIATES = 100
TESTED_CURVES, TESTED_PRODUCTS = 300, 40  # columns, past which the test of differing effects leaves those out
FLIPPED_UNITS = 1_000  # past this, the test flips bundles of subjects

# Memory and solvers
EXACT_KERNEL_ROWS = 4_000  # no n × n matrix is built past this
LANDMARKS = 300  # centres of the approximate kernel machine
SIMPLEX_ROWS = 10_000  # past this, an interior point method solves linear programmes faster
CHUNK_CELLS = 2_000_000  # of one block of a matrix that is worked through in blocks
CACHE_CELLS = 300_000  # of a block that is read many times, and should stay in the processor's cache
SURVIVAL_STEPS = 250  # of a curve
REMEMBERED_FITS, REMEMBERED_COLUMNS = 200, 100
REMEMBERED_FOR_COVARIATES = 20  # the fits to the same outcomes with which every new model's covariates are compared
TREE_LEAF_ROWS = 10  # the fewest subjects in a leaf
FOREST_LEAVES = 40  # the most in a tree of the forest, so that a leaf neither fits nor reveals a few subjects
