"""What a generated market is made from. Free of heavy imports, so that `--help` can show it."""

from dataclasses import dataclass, fields
from numbers import Integral, Real

from clearing.contracts import limits
from clearing.errors import InputError, Problem, quoted

MAX_SATELLITES = 10_000
_MOST_OF_ANYTHING = 10**9

# A parameter is a whole number if its bounds are.
_BOUNDS: dict[str, tuple[float, float]] = {
    "seed": (0, 2**64 - 1),
    "tasks": (0, limits.MAX_TASKS),
    "planes": (1, MAX_SATELLITES),
    "satellites_per_plane": (1, MAX_SATELLITES),
    "stations": (1, limits.MAX_STATIONS),
    "slots": (1, limits.MAX_SLOTS),
    "slot_seconds": (1, limits.MAX_SLOT_SECONDS),
    "bandwidth_mbps": (0.001, _MOST_OF_ANYTHING),
    "size_gb": (0.01, _MOST_OF_ANYTHING),
    "bid": (0.0, _MOST_OF_ANYTHING),
    "slack_slots": (0, limits.MAX_SLOTS),
    "altitude_km": (200.0, 40_000),
    "inclination_deg": (0.0, 180),
    "mask": (0.0, 89),
    "efficiency": (0.001, 1000),
    "reserve": (0.0, _MOST_OF_ANYTHING),
    "bandwidth_spread": (0.0, 0.99),
    "burst_share": (0.0, 1),
    "peaks": (1, limits.MAX_SLOTS),
    "peak_width_slots": (0.0, limits.MAX_SLOTS),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A pair is a range, drawn from uniformly. docs/evaluation.md explains each default."""

    seed: int = 0
    # The paper's table.
    tasks: int = 300
    planes: int = 3
    satellites_per_plane: int = 8
    stations: int = 6
    slots: int = 1440
    slot_seconds: int = 60
    bandwidth_mbps: float = 80
    size_gb: tuple[float, float] = (5, 20)
    bid: tuple[float, float] = (50, 100)
    slack_slots: tuple[int, int] = (30, 90)
    # What the paper leaves out.
    altitude_km: float = 1200
    inclination_deg: float = 53
    mask: float = 0  # degrees
    efficiency: float = 1
    reserve: float = 50
    # Its stress tests.
    bandwidth_spread: float = 0
    burst_share: float = 0
    peaks: int = 3
    peak_width_slots: float = 30

    def __post_init__(self) -> None:
        for field in fields(self):
            check = _check_range if isinstance(field.default, tuple) else _check_number
            check(field.name, getattr(self, field.name))
        if (satellites := self.planes * self.satellites_per_plane) > MAX_SATELLITES:
            cause = f"they hold {satellites:,} satellites; the limit is {MAX_SATELLITES:,}"
            raise _fault("planes", cause)


def _fault(name: str, cause: str) -> InputError:
    problem = Problem((name,), cause)
    return InputError(str(problem), [problem])


def _check_range(name: str, ends: object) -> None:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise _fault(name, f"must be two numbers, low and high, not {quoted(ends)}")
    low, high = ends
    _check_number(name, low)
    _check_number(name, high)
    if high < low:
        raise _fault(name, f"{low:g} to {high:g} runs backwards; put the low end first")


def _check_number(name: str, number: object) -> None:
    least, most = _BOUNDS[name]
    kind, words = (Integral, "a whole number") if isinstance(least, int) else (Real, "a number")
    if not (isinstance(number, kind) and least <= number <= most):  # type: ignore[operator]
        raise _fault(name, f"must be {words} from {least:g} to {most:,}, not {quoted(number)}")
