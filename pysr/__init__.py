"""Individualised treatment rules for ordered treatments, by sequential re-estimation learning.

The names in ``__all__`` are the public interface. Modules that begin with an underscore are private.
"""

from . import datasets, simulate
from ._api.auto import Auto
from ._api.bootstrap import Bootstrap
from ._api.comparators import ACWL, PLS, DLearn, Fixed, OrdinalQ
from ._api.compare import Comparison, compare
from ._api.evaluation import Evaluation
from ._api.frontier import Frontier, frontier
from ._api.model import Model
from ._api.results import Results
from ._api.rule import FittedRule, load
from ._api.soda import SodaResult, soda
from ._api.sr import SR
from ._api.survival import restricted_mean
from ._api.svm import WeightedSVM, weighted_svm
from ._errors import ConvergenceWarning, DataWarning, InputError, PropensityWarning, PysrWarning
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
    "Evaluation",
    "FittedRule",
    "Fixed",
    "Frontier",
    "InputError",
    "Model",
    "OrdinalQ",
    "PropensityWarning",
    "PysrWarning",
    "Results",
    "SodaResult",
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
