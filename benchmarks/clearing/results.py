"""What the benchmark measures, and the file in which it keeps that."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, TypeAdapter

from clearing.contracts.rules import Placement, PriceRule, Search

Way = Literal["warm on one core", "on two threads", "on one worker", "on two workers"]


class Trial(BaseModel):
    """One clearing to time. Unless it is warm, it goes from a new process to a written file."""

    model_config = ConfigDict(frozen=True)

    market: str
    way: Way
    placement: Placement | None = None
    search: Search = "replay"
    price_rule: PriceRule | None = None
    effort: int | None = None
    is_release: bool = False

    def __str__(self) -> str:
        search = "" if self.search == "replay" else self.search
        effort = "" if self.effort is None else f"effort {self.effort}"
        rules = self.price_rule, self.placement, effort, search
        parts = self.market, *rules, self.way, "the release" * self.is_release
        return ", ".join(filter(None, parts))


class Result(BaseModel):
    trial: Trial
    file: str
    tasks: int
    placement: Placement
    bid_value: float
    phases: dict[str, float]  # seconds
    peak_bytes: int  # of its largest process

    @property
    def seconds(self) -> float:
        return sum(self.phases.values())

    def seconds_without(self, *phases: str) -> float:
        return sum(seconds for phase, seconds in self.phases.items() if phase not in phases)

    @property
    def clearing_seconds(self) -> float:
        """Those of `stargs.clear`, once the engine is loaded."""
        return self.seconds_without("start", "read", "write")

    def __str__(self) -> str:
        phases = ", ".join(f"{phase} {seconds:.3g}" for phase, seconds in self.phases.items())
        return f"{self.seconds:.3g} s, {self.peak_bytes / 1e6:,.0f} MB ({phases})"


_FILE = TypeAdapter(list[Result])


def read_results(path: Path) -> list[Result]:
    return _FILE.validate_json(path.read_bytes()) if path.exists() else []


def save_result(path: Path, result: Result) -> None:
    """It replaces an earlier one of the same trial, so the parts may be run one at a time."""
    others = [each for each in read_results(path) if each.trial != result.trial]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_FILE.dump_json([*others, result], indent=1) + b"\n")
