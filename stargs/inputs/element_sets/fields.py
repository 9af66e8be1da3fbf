"""How a format keeps an element set in the named fields of a row."""

from collections.abc import Callable
from typing import NamedTuple

from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.table import Row


class Fields(NamedTuple):
    """`elements` hold the orbit. `spare` has the titles that are known to add nothing to it."""

    elements: tuple[Column, ...]
    others: tuple[Column, ...]
    spare: Column
    read_row: Callable[[Row], ElementSet]
