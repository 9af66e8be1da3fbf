"""What a generated market is made from."""

from numbers import Integral
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictFloat,
    StrictInt,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from clearing.contracts import limits
from clearing.contracts.fields import Record, fault
from clearing.errors import InputError, Problem, quoted
from stargs.study.markets import defaults
from stargs.study.markets.defaults import PRESETS

MAX_SATELLITES = 10_000
_MOST_OF_ANYTHING = 10**9
# Parameters that mean nothing while another is 0, and what to say of them then.
_DEPENDENT = {
    "antennas": (
        ("setup_seconds", "min_contact_seconds", "rate_steps_deg", "rate_shares", "minutes_share"),
        "applies only to antennas; say how many a station has",
    ),
    "minutes_share": (
        ("minutes", "bid_per_minute", "reserve_per_minute"),
        "applies only to tasks of minutes; say what share of the tasks they are",
    ),
    "named_share": (
        ("named_stations",),
        "applies only to tasks that name stations; say what share of the tasks do",
    ),
}

End = TypeVar("End")


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    low, high = ends
    if high < low:
        raise ValueError(f"{low:g} to {high:g} runs backwards; put the low end first")
    return ends


Range = Annotated[tuple[End, End], AfterValidator(_rising)]
# NumPy's integers count as whole numbers. Text does not, nor does 2.0.
_AS_INT = BeforeValidator(lambda number: int(number) if isinstance(number, Integral) else number)
Whole = Annotated[StrictInt, _AS_INT]
Satellites = Annotated[StrictInt, Field(ge=1, le=MAX_SATELLITES), _AS_INT]
Slots = Annotated[StrictInt, Field(ge=0, le=limits.MAX_SLOTS), _AS_INT]
Seconds = Annotated[StrictInt, Field(ge=0, le=limits.MAX_SETUP_SECONDS), _AS_INT]
Minutes = Annotated[StrictInt, Field(ge=1, le=limits.MAX_SLOTS), _AS_INT]
Elevation = Annotated[StrictFloat, Field(ge=0, le=89)]
Price = Annotated[StrictFloat, Field(ge=0, le=_MOST_OF_ANYTHING)]
Size = Annotated[StrictFloat, Field(ge=0.01, le=_MOST_OF_ANYTHING)]
Share = Annotated[StrictFloat, Field(ge=0.001, le=1)]


class Scenario(Record):
    """The flags of `stargs generate`. docs/evaluation.md explains each one."""

    seed: Whole = Field(defaults.SEED, ge=0, le=2**64 - 1)
    slots: Whole = Field(defaults.SLOTS, ge=1, le=limits.MAX_SLOTS)
    slot_seconds: Whole = Field(defaults.SLOT_SECONDS, ge=1, le=limits.MAX_SLOT_SECONDS)
    reserve: Price = defaults.RESERVE

    planes: Satellites = defaults.PLANES
    satellites_per_plane: Satellites = defaults.SATELLITES_PER_PLANE
    altitude_km: StrictFloat = Field(defaults.ALTITUDE_KM, ge=200, le=40_000)
    inclination_deg: StrictFloat = Field(defaults.INCLINATION_DEG, ge=0, le=180)
    efficiency: StrictFloat = Field(defaults.EFFICIENCY, ge=0.001, le=1000)
    radios: Whole = Field(defaults.RADIOS, ge=1, le=8)

    stations: Whole = Field(defaults.STATIONS, ge=1, le=limits.MAX_STATIONS)
    mask: Elevation = defaults.MASK_DEG
    bandwidth_mbps: StrictFloat = Field(defaults.BANDWIDTH_MBPS, ge=0.001, le=_MOST_OF_ANYTHING)
    bandwidth_spread: StrictFloat = Field(defaults.BANDWIDTH_SPREAD, ge=0, le=0.99)

    antennas: Whole = Field(defaults.ANTENNAS, ge=0, le=limits.MAX_ANTENNAS_AT_STATION)
    setup_seconds: Seconds = defaults.SETUP_SECONDS
    min_contact_seconds: Seconds = defaults.MIN_CONTACT_SECONDS
    rate_steps_deg: Range[Elevation] = defaults.RATE_STEPS_DEG
    rate_shares: Range[Share] = defaults.RATE_SHARES

    tasks: Whole = Field(defaults.TASKS, ge=0, le=limits.MAX_TASKS)
    size_gb: Range[Size] = defaults.SIZE_GB
    bid: Range[Price] = defaults.BID
    slack_slots: Range[Slots] = defaults.SLACK_SLOTS
    last_arrival: Slots | None = None
    burst_share: StrictFloat = Field(defaults.BURST_SHARE, ge=0, le=1)
    peaks: Whole = Field(defaults.PEAKS, ge=1, le=limits.MAX_SLOTS)
    peak_width_slots: StrictFloat = Field(defaults.PEAK_WIDTH_SLOTS, ge=0, le=limits.MAX_SLOTS)

    customers: Whole = Field(defaults.CUSTOMERS, ge=0, le=MAX_SATELLITES)
    minutes_share: StrictFloat = Field(defaults.MINUTES_SHARE, ge=0, le=1)
    minutes: Range[Minutes] = defaults.MINUTES
    bid_per_minute: Range[Price] = defaults.BID_PER_MINUTE
    reserve_per_minute: Price = defaults.RESERVE_PER_MINUTE
    named_share: StrictFloat = Field(defaults.NAMED_SHARE, ge=0, le=1)
    named_stations: Whole = Field(defaults.NAMED_STATIONS, ge=1, le=limits.MAX_STATIONS)

    @classmethod
    def checked(cls, preset: str | None = None, **parameters: Any) -> Self:
        """A preset with some parameters changed. Raises InputError, never pydantic's own error."""
        if unknown := sorted(parameters.keys() - cls.model_fields.keys()):
            raise TypeError(f"generate() got an unexpected keyword argument {unknown[0]!r}")
        if preset not in (None, *PRESETS):
            problem = Problem(("preset",), f"{quoted(preset)} is not one of {', '.join(PRESETS)}")
        else:
            values = PRESETS.get(preset or "", {}) | parameters
            try:
                return cls(**values)
            except ValidationError as error:
                problem = _problem(error.errors()[0], values)
        raise InputError(str(problem), [problem])

    @model_validator(mode="after")
    def _check_parameters_agree(self) -> Self:
        if (satellites := self.planes * self.satellites_per_plane) > MAX_SATELLITES:
            cause = f"they hold {satellites:,} satellites; the limit is {MAX_SATELLITES:,}"
            raise fault(("planes",), cause)
        if self.last_arrival is not None and self.last_arrival >= self.slots:
            raise fault(("last_arrival",), f"is past the horizon's last slot, {self.slots - 1}")
        if self.customers > satellites:
            raise fault(("customers",), f"each needs a satellite, and there are {satellites:,}")
        for switch, (names, cause) in _DEPENDENT.items():
            for name in () if getattr(self, switch) else names:
                if getattr(self, name) != Scenario.model_fields[name].default:
                    raise fault((name,), cause)
        return self


def _problem(error: ErrorDetails, values: dict[str, Any]) -> Problem:
    """Pydantic names only the rule that failed. This says all that the parameter may be."""
    context = error.get("ctx", {})
    if "problem" in context:
        return Problem(*context["problem"])
    name, *end = error["loc"]
    if error["type"] == "value_error":
        return Problem((name,), str(context["error"]))
    schema = Scenario.model_json_schema()["properties"][name]
    if "prefixItems" in schema and (not end or error["type"] == "missing"):
        given = quoted(values[str(name)])
        return Problem((name,), f"must be two numbers, low and high, not {given}")
    number = (schema.get("prefixItems") or schema.get("anyOf") or [schema])[0]
    kind = "a whole number" if number["type"] == "integer" else "a number"
    bounds = f"from {number['minimum']:g} to {number['maximum']:,}"
    return Problem((name,), f"must be {kind} {bounds}, not {quoted(error['input'])}")
