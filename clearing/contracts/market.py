"""The market contract: what is for sale, and who bids for it."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from clearing.contracts import consistency
from clearing.contracts.columns import MarketColumns
from clearing.contracts.document import Document
from clearing.contracts.fields import (
    ROWS,
    Currency,
    Instant,
    Price,
    SlotCount,
    SlotSeconds,
    omitted,
    shown_as,
)
from clearing.contracts.rows import AntennaLink, AntennaStation, Link, Station, Task
from clearing.contracts.workload import Workload


class Market(Document):
    """One round of the auction. Given format 2, this makes an `AntennaMarket`."""

    __slots__ = ("_columns",)

    format: Annotated[Literal["stargs.market/1", "stargs.market/2"], shown_as("stargs.market/1")]
    start: Instant | None = None
    slot_seconds: SlotSeconds
    slots: SlotCount
    reserve_price: Price = Decimal(0)
    currency: Currency | None = Field(None, exclude_if=omitted)
    stations: Annotated[tuple[Station, ...], ROWS]
    links: Annotated[tuple[Link, ...], ROWS]
    tasks: Annotated[tuple[Task, ...], ROWS]

    @classmethod
    def class_for(cls, values: Any) -> Any:
        is_second = isinstance(values, dict) and values.get("format") == "stargs.market/2"
        return AntennaMarket if is_second and not issubclass(cls, AntennaMarket) else cls

    @classmethod
    def from_columns(cls, heading: dict[str, Any], columns: MarketColumns) -> Self:
        """`heading` has all but the links and tasks. The caller answers for `check_rows_agree`."""
        market = cls.model_validate({**heading, "links": (), "tasks": ()})
        object.__setattr__(market, "_columns", columns)
        market._defer(links=columns.link_rows, tasks=columns.task_rows)
        return market

    @property
    def columns(self) -> MarketColumns:
        """The links and tasks, without an object for each. Use these where speed matters."""
        columns: MarketColumns | None = getattr(self, "_columns", None)
        if columns is None:
            columns = MarketColumns.of(self.links, self.tasks)
            object.__setattr__(self, "_columns", columns)
        return columns

    def check_rows_agree(self) -> None:
        consistency.check_horizon(self.start, self.slots * self.slot_seconds)
        consistency.check_stations(self.stations, self.slots)
        consistency.check_links(self.columns.links, self.stations, self.slots)
        consistency.check_tasks(self.columns.tasks)
        consistency.check_task_windows(self.columns, self.slots)

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, values: Any, check_fields: ModelWrapValidatorHandler[Self]) -> Any:
        if (kind := cls.class_for(values)) is not cls:
            return kind.model_validate(values)
        consistency.check_row_counts(values)
        market = check_fields(values)
        market.check_rows_agree()
        return market


class AntennaMarket(Market):
    """A market of contacts on antennas, each of which tracks one satellite at a time."""

    format: Literal["stargs.market/2"]
    stations: Annotated[tuple[AntennaStation, ...], ROWS]
    links: Annotated[tuple[AntennaLink, ...], ROWS]

    def workload(self) -> Workload:
        return Workload(self.columns, self.stations, self.slots, self.slot_seconds)

    def check_rows_agree(self) -> None:
        super().check_rows_agree()
        consistency.check_antennas(self.stations)
        antennas = sum(station.antennas for station in self.stations)
        consistency.check_slot_counts(self.columns, antennas, self.slots)
        self.workload().check()
        consistency.check_volumes(self.columns, self.stations, self.slots * self.slot_seconds)
