"""Keeping a user's text from acting as a formula when a spreadsheet opens our CSV."""

import re

# A spreadsheet that separates by semicolons or tabs does not see our quotes, so it also starts a
# cell after one of those or a line break.
_CELL_START = r"(?<![^;\t\r\n])"
# Apostrophes count as padding, so that a name which already has one reads back with it.
_FORMULA_AHEAD = r"""(?=(?:['"]|[^\S\t\r\n])*[=+\-@\t\r\uff1d\uff0b\uff0d\uff20])"""

# Matches no text, only the places where a formula could start. JavaScript reads it alike.
FORMULA_START = re.compile(_CELL_START + _FORMULA_AHEAD)
_GUARD = re.compile(f"{_CELL_START}'{_FORMULA_AHEAD}")


def as_text_cell(text: str) -> str:
    """The text, with an apostrophe wherever a spreadsheet could take the rest for a formula."""
    return FORMULA_START.sub("'", text)


def from_text_cell(cell: str) -> str:
    """The inverse of `as_text_cell`."""
    return _GUARD.sub("", cell)
