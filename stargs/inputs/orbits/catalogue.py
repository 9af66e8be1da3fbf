"""The satellites in files of element sets: one set for each, and the names that mean it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from sgp4.alpha5 import to_alpha5

from clearing.errors import quoted
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.orbits.omm import is_omm, read_omm
from stargs.inputs.orbits.records import Satellite
from stargs.inputs.orbits.tle import read_tle
from stargs.inputs.tables.directory import Directory, listed
from stargs.inputs.tables.source import FilePath, Reading, Source

# Objects that are not catalogued yet share these numbers, so only their names tell them apart.
_PLACEHOLDERS = ("", "0", "99999")
_ALPHA5_NUMBERS = range(100_000, 340_000)


class Catalogue(NamedTuple):
    """A satellite's id is its name, or its number if it has no name of its own."""

    by_id: dict[str, ElementSet]
    directory: Directory

    def satellites(self, ids: Iterable[str]) -> list[Satellite]:
        return [Satellite(each, self.by_id[each].satrec()) for each in sorted(ids)]


def read_catalogue(
    paths: Sequence[FilePath], reading: Reading, start: datetime, end: datetime
) -> Catalogue:
    """Of several sets for one object, the one nearest the middle of the horizon is kept."""
    middle = start + (end - start) / 2
    objects: dict[tuple[str, str], list[ElementSet]] = defaultdict(list)
    for path in paths:
        for each in _read_sets(Source(path, reading)):
            objects[each.number, each.name if each.number in _PLACEHOLDERS else ""].append(each)
    chosen = []
    for sets in objects.values():
        sets.sort(key=lambda each: (abs(each.epoch - middle), each))
        names = list(dict.fromkeys(each.name for each in sets if each.name))
        if len(names) > 1:
            reading.warn(
                f"{listed(names)} have the same catalogue number, {sets[0].number}, "
                f"and count as one satellite, {quoted(names[0])}"
            )
        chosen.append((sets[0], names))

    uses = Counter(label for each, names in chosen for label in {each.number, *names})
    catalogue = Catalogue({}, Directory("satellite"))
    for each, names in chosen:
        own = [label for label in (*names[:1], each.number) if label and uses[label] == 1]
        satellite_id = own[0] if own else " ".join([*names[:1], f"#{each.number}"])
        catalogue.by_id[satellite_id] = each
        for label in filter(None, (satellite_id, *names, each.number, _alpha5(each.number))):
            catalogue.directory.add(label, satellite_id)
    return catalogue


def _read_sets(source: Source) -> list[ElementSet]:
    sets = read_tle(source) or (read_omm(source) if is_omm(source) else [])
    if not sets:
        source.refuse(f"has no element sets, as TLE or OMM.{source.opening()}")
    return sets


def _alpha5(number: str) -> str:
    return str(to_alpha5(int(number))) if number and int(number) in _ALPHA5_NUMBERS else ""
