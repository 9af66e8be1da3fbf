"""Which satellite and which station the objects of an STK report stand for."""

import re
from collections import defaultdict
from typing import NamedTuple

from clearing.errors import quoted

_SITES = "Facility|Place|Target|AreaTarget|GroundVehicle|Ship|Aircraft"
_PARTS = "Sensor|Antenna|Receiver|Transmitter|Radar"
# Facility-Kiruna, Satellite/Dove/Sensor/Camera, or To Satellite Dove.
_PATH = re.compile(
    rf"(?:(?:To|From) )?/?(Satellite|{_SITES})[-/ ](.+?)(?:[-/](?:{_PARTS})[-/](.+))?"
)
_TO = re.compile(r"-To-| [Tt]o ")


class Object(NamedTuple):
    """A satellite or a site. `stk_class` is None if the report does not give it."""

    name: str
    stk_class: str | None


def parse_object(text: str) -> Object | None:
    """The object at the root of a path, since a sensor's access is its owner's."""
    path = _PATH.fullmatch(text)
    return Object(path[2], path[1]) if path else None


class Title:
    """A report's title, which gives the class of each object that the headings name."""

    def __init__(self, text: str = "") -> None:
        self._sides: list[dict[str, set[Object]]] = [defaultdict(set), defaultdict(set)]
        halves = re.split(rf"-To-(?=(?:Satellite|{_SITES})-)", text.rpartition(":")[0], maxsplit=1)
        for side, half in zip(self._sides, halves, strict=False):
            for text in re.split(r", ?", half):
                if path := _PATH.fullmatch(text.strip()):
                    owner = Object(path[2], path[1])
                    leaf = re.split(rf"-(?:{_PARTS})-", path[3] or path[2])[-1]
                    for name in (leaf, f"{path[2]}-{leaf}", f"{path[2]}/{leaf}"):
                        side[name].add(owner)

    def objects(self, heading: str) -> tuple[Object, Object]:
        """The two ends of a heading such as Kiruna-To-Dove. Raises ValueError if in doubt."""
        splits = [(heading[: to.start()], heading[to.end() :]) for to in _TO.finditer(heading)]
        known = [(a, b) for a, b in splits if a in self._sides[0] and b in self._sides[1]]
        if len(known or splits) != 1:
            raise ValueError(f"{quoted(heading)} does not split into a satellite and a station")
        one, other = map(_object, (known or splits)[0], self._sides)
        return one, other


def is_heading(text: str) -> bool:
    return "-To-" in text or bool(re.fullmatch(r"\w+/\S+ [Tt]o \w+/\S+", text))


def _object(name: str, side: dict[str, set[Object]]) -> Object:
    owners = side.get(name) or {parse_object(name) or Object(name, None)}
    if len(owners) > 1:
        raise ValueError(
            f"{len(owners)} objects or their parts are called {quoted(name)}, and the report does "
            "not say which this is. Give them distinct names in STK"
        )
    return next(iter(owners))
