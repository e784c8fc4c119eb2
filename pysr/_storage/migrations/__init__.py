"""Bring an older document up to date, one version at a time.

A migration turns JSON values into JSON values. It uses neither the schema nor the classes, which move on.
A key that the next version adds gets its value for older files here, in the function for its part.
"""

from collections.abc import Callable

from . import from_1, from_2
from .from_1 import Json

# Each is filed under the version that it reads.
MIGRATIONS: dict[int, Callable[[Json], Json]] = {1: from_1.migrate, 2: from_2.migrate}
