"""What is for sale: the horizon, and what each station offers in it."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from clearing.errors import Hint, HintedError, quoted


class Horizon(NamedTuple):
    start: datetime
    slot_seconds: int
    slots: int

    @property
    def end(self) -> datetime:
        return self.start + timedelta(seconds=self.slot_seconds * self.slots)

    def slots_inside(self, start: datetime, end: datetime) -> tuple[int, int]:
        """The first and last slot wholly between two instants. The last may be past the horizon."""
        slot = timedelta(seconds=self.slot_seconds)
        return max(-((self.start - start) // slot), 0), (end - self.start) // slot - 1


class Offer(NamedTuple):
    """In a pooled market a station has no `antennas`. No `bands` means any."""

    bandwidth_mbps: Decimal
    antennas: int = 0
    setup_seconds: int = 0
    min_contact_seconds: int = 0
    bands: frozenset[str] = frozenset()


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
        raise HintedError(
            f"{quoted(text)} is not a list of bands", Hint("write only their names: S, X")
        )
    return frozenset() if bands in ({"ANY"}, {"ALL"}) else bands
