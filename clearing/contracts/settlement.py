"""The settlement contract: who won, where and when they are served, and what they pay."""

from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ModelWrapValidatorHandler, model_validator

from clearing.contracts.choices import Rules
from clearing.contracts.consistency import BYTES_PER_MEGABIT
from clearing.contracts.fields import (
    ROWS,
    AntennaNumber,
    Count,
    Document,
    Id,
    Instant,
    Money,
    PlainRows,
    Record,
    Slot,
    SlotSeconds,
    fault,
    field_adapter,
    omitted,
    shown_as,
)
from clearing.contracts.rules import misfit

Reason = Literal["below_reserve", "no_contact", "too_large", "outbid"]


class Run(Record):
    """The bandwidth that a task has in each slot from `first_slot` to `last_slot` inclusive."""

    first_slot: Slot
    last_slot: Slot
    bandwidth_mbps: Annotated[float, Field(allow_inf_nan=False)]


class Winner(Record):
    """A task that is served. `priced_by` is the rival that set its price, if one did."""

    task: Id
    station: Id
    unit_price: Money
    payment: Money
    priced_by: Id | None
    schedule: Annotated[tuple[Run, ...], ROWS]


class Contact(Record):
    """Slots in which one antenna tracks one satellite, from the first to the last inclusive."""

    station: Id
    antenna: AntennaNumber
    satellite: Id
    first_slot: Slot
    last_slot: Slot


class Transfer(Record):
    """The bytes of a task in each of some slots of a contact, which is named by its index."""

    contact: Count
    first_slot: Slot
    last_slot: Slot
    bytes_per_slot: Count


class AntennaWinner(Record):
    """A task that contacts carry. `priced_by` is the rival that set its price, if one did."""

    task: Id
    unit_price: Money
    payment: Money
    priced_by: Id | None
    transfers: Annotated[tuple[Transfer, ...], ROWS]

    # From its settlement, so that it can answer all that a `Winner` does.
    _stations: tuple[str, ...] = ()
    _slot_seconds: int = 0

    @property
    def stations(self) -> tuple[str, ...]:
        """Those that carry it, in the order in which it first uses them."""
        return self._stations

    @property
    def station(self) -> str:
        """The first of its `stations`. Data may go on at others."""
        if not self._stations:
            raise ValueError("only a winner with a contact of its settlement has a station")
        return self._stations[0]

    @property
    def schedule(self) -> tuple[Run, ...]:
        """Its transfers, as the mean rate of its data in each slot."""
        if not self._slot_seconds:
            raise ValueError("only a winner in a settlement has a schedule")
        return tuple(
            Run(
                first_slot=run.first_slot,
                last_slot=run.last_slot,
                bandwidth_mbps=run.bytes_per_slot / (BYTES_PER_MEGABIT * self._slot_seconds),
            )
            for run in self.transfers
        )


class Loser(Record):
    """A task that is not served. An outbid one would have won above `price_to_beat`."""

    task: Id
    reason: Reason
    price_to_beat: Money | None = Field(None, exclude_if=omitted)


class Customer(Record):
    """`ladder` is the margin that it wins with its bids at the levels 1, 3/4, 9/16 ... and 0."""

    customer: Id
    ladder: Annotated[tuple[Money, ...], Field(min_length=2), ROWS]


def _as_given(rows: PlainRows) -> PlainRows:
    return rows


class _Heading(Document):
    format: Annotated[
        Literal["stargs.settlement/1", "stargs.settlement/2"], shown_as("stargs.settlement/1")
    ]
    market_digest: str
    rules: Rules
    start: Instant | None
    slot_seconds: SlotSeconds
    revenue: Money
    bid_value: Money


class Settlement(_Heading):
    """A clearing's result: a pure function of the market and the rules.

    Given format 2, this makes an `AntennaSettlement`.
    """

    winners: Annotated[tuple[Winner, ...], ROWS]
    losers: Annotated[tuple[Loser, ...], ROWS]
    customers: Annotated[tuple[Customer, ...], ROWS] = Field((), exclude_if=omitted)

    @classmethod
    def class_for(cls, values: Any) -> Any:
        is_second = isinstance(values, dict) and values.get("format") == "stargs.settlement/2"
        return AntennaSettlement if is_second and not issubclass(cls, AntennaSettlement) else cls

    @classmethod
    def from_rows(cls, heading: dict[str, Any], **lists: PlainRows) -> Self:
        """The rows are trusted to be just as JSON has them: fields in order, and money as text."""
        settlement = cls.model_validate({**heading, **dict.fromkeys(lists, ())})
        settlement._defer(**{name: partial(_as_given, rows) for name, rows in lists.items()})
        return settlement

    def plain(self, field: str) -> Any:
        """A field as JSON has it, without an object for each row. Do not change what it gives."""
        if source := self._sources().get(field):
            return source()
        return field_adapter(type(self), field).dump_python(getattr(self, field), mode="json")

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, values: Any, check_fields: ModelWrapValidatorHandler[Self]) -> Any:
        if (kind := cls.class_for(values)) is not cls:
            return kind.model_validate(values)
        settlement = check_fields(values)
        rules, market_format = settlement.rules, settlement.format.replace("settlement", "market")
        if wrong := misfit(market_format, rules.price, rules.placement, rules.effort):
            raise fault(("rules",), wrong.cause)
        if rules.placement == "search" and rules.effort is None:
            raise fault(("rules", "effort"), 'is missing, but the placement "search" has one')
        if settlement.customers and rules.price != "customer":
            raise fault(("customers",), f'do not belong to the price rule "{rules.price}"')
        return settlement


class _Contacts(_Heading):
    """A base of its own, so that contacts are written before the winners that refer to them."""

    contacts: Annotated[tuple[Contact, ...], ROWS]


class AntennaSettlement(Settlement, _Contacts):
    """The settlement of an `AntennaMarket`. Contacts are sorted by station, antenna and time."""

    format: Literal["stargs.settlement/2"]
    winners: Annotated[tuple[AntennaWinner, ...], ROWS]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _tell_own_winners(self) -> Self:
        if "winners" not in self._sources():
            self._tell(self.winners)
        return self

    def _rows_from(self, name: str, plain_rows: PlainRows) -> Any:
        rows = super()._rows_from(name, plain_rows)
        if name == "winners":
            self._tell(rows)
        return rows

    def _tell(self, winners: tuple[AntennaWinner, ...]) -> None:
        """A contact that is not there is left for the audit to report."""
        stations = [contact["station"] for contact in self.plain("contacts")]
        for winner in winners:
            used = (
                stations[run.contact] for run in winner.transfers if run.contact < len(stations)
            )
            winner._stations, winner._slot_seconds = tuple(dict.fromkeys(used)), self.slot_seconds
