"""Individualised treatment rules for ordered treatments, by sequential re-estimation learning.

The names in ``__all__`` are the public interface. Modules that begin with an underscore are private.
"""

from . import datasets, simulate
from ._api.analyses.compare import Comparison, compare
from ._api.analyses.frontier import Frontier, frontier
from ._api.loading import load
from ._api.models.auto import Auto
from ._api.models.comparators import ACWL, PLS, DLearn, Fixed, OrdinalQ
from ._api.models.model import Model
from ._api.models.sr import SR
from ._api.models.stack import Stack, Tree
from ._api.regimes.decision import Decision
from ._api.regimes.regime import Regime
from ._api.results.bootstrap import Bootstrap
from ._api.results.evaluation import Evaluation
from ._api.results.results import Results
from ._api.results.rule import FittedRule
from ._api.tools.soda import SodaResult, soda
from ._api.tools.survival import restricted_mean
from ._api.tools.svm import WeightedSVM, weighted_svm
from ._messages.errors import ConvergenceWarning, DataWarning, InputError, PropensityWarning, PysrWarning
from ._version import __version__

__all__ = [
    "ACWL",
    "PLS",
    "SR",
    "Auto",
    "Bootstrap",
    "Comparison",
    "ConvergenceWarning",
    "DLearn",
    "DataWarning",
    "Decision",
    "Evaluation",
    "FittedRule",
    "Fixed",
    "Frontier",
    "InputError",
    "Model",
    "OrdinalQ",
    "PropensityWarning",
    "PysrWarning",
    "Regime",
    "Results",
    "SodaResult",
    "Stack",
    "Tree",
    "WeightedSVM",
    "__version__",
    "compare",
    "datasets",
    "frontier",
    "load",
    "restricted_mean",
    "simulate",
    "soda",
    "weighted_svm",
]
