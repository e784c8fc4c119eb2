"""What would the user's own code give outside a formula?"""

import ast
from typing import Any

import numpy as np

from pysr._data.columns.frames import Table
from pysr._limits import PROBED_ROWS
from .expressions import Context, Evaluator, unknown_part


def in_pandas(node: ast.expr, table: Table, context: Context) -> Any:
    """Run own code on some rows as the data hold them, to see the type of what it gives."""
    if unknown_part(node) is None:
        return None
    names = Evaluator({}, {}, context).own_code_names()
    names["Q"] = lambda name: table.column(name).head(PROBED_ROWS).copy()
    try:
        with np.errstate(all="ignore"):
            return eval(ast.unparse(node), names)
    except Exception:  # the user's own functions can raise anything; the term's own evaluation reports it
        return None
