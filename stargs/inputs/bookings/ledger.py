"""What is taken from each station, as the two kinds of market have it in common."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from stargs.inputs.tables.columns import Column
from stargs.inputs.tables.table import Row
from stargs.inputs.values.horizon import Horizon
from stargs.inputs.values.offer import Offer

MICROSECONDS = 10**6
ANTENNA = Column("antenna", ("antenna(number|no|id)?", "dish"), "number", required=False)


class Use(NamedTuple):
    """What is taken between two times, in microseconds from the start of the horizon.

    That is `mbps` of a pooled station, or else an `antenna` (0 for all) and perhaps a `satellite`.
    """

    station: str
    start_us: int
    end_us: int
    mbps: Fraction = Fraction(0)
    antenna: int = 0
    satellite: str = ""


class Ledger(ABC):
    settlement_format: str
    outage_columns: tuple[Column, ...]
    # Those of the other kind of market, each with the reason why it is not read.
    idle_columns: Mapping[Column, str]

    def __init__(self, offers: Mapping[str, Offer], horizon: Horizon) -> None:
        self.offers, self.horizon = offers, horizon
        self.uses: dict[str, list[Use]] = defaultdict(list)
        self.unknown_satellites: set[str] = set()
        self.slot_us = horizon.slot_seconds * MICROSECONDS
        self.horizon_us = horizon.slots * self.slot_us

    @abstractmethod
    def outage(self, row: Row, use: Use) -> Use:
        """A row's station and times, completed from the `outage_columns`."""

    @abstractmethod
    def sold(self, sale: Use) -> list[Use]:
        """What a sale at a listed station takes from this market. Raises ValueError."""

    @abstractmethod
    def booked(self, station: str) -> list[dict[str, Any]]:
        """The field of that name in the market."""

    def enter(self, uses: list[Use]) -> None:
        for use in uses:
            self.uses[use.station].append(use)

    def offset_us(self, instant: datetime) -> int:
        return (instant - self.horizon.start) // timedelta(microseconds=1)

    def in_horizon(self, start_us: int, end_us: int) -> bool:
        return end_us > 0 and start_us < self.horizon_us

    def slots_touched(self, start_us: int, end_us: int) -> tuple[int, int]:
        last = min((end_us - 1) // self.slot_us, self.horizon.slots - 1)
        return max(start_us // self.slot_us, 0), last
