"""Call sodavis::soda."""

from collections.abc import Sequence
from importlib import resources
from typing import Any

from ._session import RError, RUnavailableError, evaluate, session

# Errors come back as values, because rpy2 would print them before raising.
_GUARDED = "function(...) tryCatch(run_sodavis(...), error = conditionMessage)"


def require_sodavis() -> None:
    with session() as r:
        if not evaluate(r, 'suppressMessages(requireNamespace("sodavis", quietly = TRUE))')[0]:
            raise RUnavailableError(
                'The R package sodavis is not installed. Run `Rscript -e \'install.packages("sodavis", '
                "repos = \"https://cloud.r-project.org\")'`, or use the native screen='soda'."
            )


def run_sodavis(values: Sequence[float], labels: Sequence[int], gamma: float, interactions: bool) -> dict[str, Any]:
    """Return the `terms`, such as "3" and "1*5", and the `ebic`. `values` is the matrix by columns."""
    require_sodavis()
    source = resources.files("r_bridge").joinpath("pysr", "R", "sodavis.R").read_text(encoding="utf-8")
    with session() as r:
        run = evaluate(r, f"{source}\n{_GUARDED}")
        found = run(r.FloatSexpVector(values), r.IntSexpVector(labels), float(gamma), bool(interactions))
        if isinstance(found, r.StrSexpVector):
            raise RError(f"sodavis::soda failed: {found[0]}")
        terms, ebic = found
        return {"terms": [str(term[0]) for term in terms], "ebic": float(ebic[0])}
