"""Open a saved rule or regime."""

from os import PathLike
from typing import Any

from pysr._messages.checks import file_path
from pysr._storage.document import read
from pysr._storage.regimes import SavedRegime
from .regimes.fitted import regime_from_saved
from .results.rule import from_saved


def load(path: str | PathLike[str]) -> Any:
    """Open a rule or a regime written by ``save``, in this or any earlier release. No code from the file is run.

    Parameters
    ----------
    path : path
        The JSON file.

    Returns
    -------
    FittedRule or FittedRegime

    Examples
    --------
    >>> donors = pysr.datasets.load_donors()
    >>> model = pysr.SR.from_formula("units ~ ferritin + mcv", donors, "interval", order=[16, 14, 12])
    >>> model.fit(random_state=0).save("rule.json")
    >>> pysr.load("rule.json").predict({"ferritin": 70, "mcv": 93}).tolist()
    [12]
    """
    saved = read(file_path(path))
    return regime_from_saved(saved) if isinstance(saved, SavedRegime) else from_saved(saved)
