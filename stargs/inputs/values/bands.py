"""Lists of frequency bands, such as "S/X" or "X-band (8.2 GHz), Ka-band"."""

import re

from clearing.errors import quoted

_FILLER = re.compile(r"\([^()]*\)|BANDS?\b")
_SEPARATOR = re.compile(r"[,;/|+&\n]|\b(?:AND|OR)\b")
_USUAL = re.compile(r"[VU]?HF|K[AU]?|[PLSCXQVEW]|OPTICAL")


def parse_bands(text: str) -> frozenset[str]:
    """The bands' names in capitals, or none for "any". Raises ValueError with the cause.

    A band may have any name of one word, but only the usual ones may be set apart by mere spaces:
    "S downlink" and "X downlink" must not have a band in common.
    """
    items = _SEPARATOR.split(_FILLER.sub(" ", text.upper()))
    groups = [re.findall(r"[^\W_]+", item) for item in items]
    bands = frozenset(word for words in groups for word in words)
    if not bands or any(
        len(words) > 1 and not all(map(_USUAL.fullmatch, words)) for words in groups
    ):
        raise ValueError(f"{quoted(text)} is not a list of bands. Write only their names: S, X")
    return frozenset() if bands in ({"ANY"}, {"ALL"}) else bands
