"""The satellites in files of element sets: one set for each, and the names that mean it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from sgp4.alpha5 import to_alpha5

from clearing.errors import quoted
from stargs.inputs.element_sets.formats import read_element_sets
from stargs.inputs.files.reading import Reading
from stargs.inputs.files.source import File, Source
from stargs.inputs.orbits.elements import ElementSet
from stargs.inputs.orbits.records import Satellite
from stargs.inputs.values.directory import Directory
from stargs.inputs.values.messages import Warn, counted, listed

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
    files: Sequence[File], reading: Reading, start: datetime, end: datetime
) -> Catalogue:
    """Of several sets for one object, the one nearest the middle of the horizon is kept."""
    middle = start + (end - start) / 2
    objects = _objects(each for file in files for each in read_element_sets(Source(file, reading)))
    for sets in objects:
        sets.sort(key=lambda each: (abs(each.epoch - middle), each))
    names = [list(dict.fromkeys(each.name for each in sets if each.name)) for sets in objects]
    ids = _ids(
        [(sets[0].number, own) for sets, own in zip(objects, names, strict=True)], reading.warn
    )

    catalogue = Catalogue({}, Directory("satellite"))
    for satellite, (chosen, *_), own in zip(ids, objects, names, strict=True):
        catalogue.by_id[satellite] = chosen
        for label in filter(None, (satellite, *own, chosen.number, _alpha5(chosen.number))):
            catalogue.directory.add(label, satellite)
        if len(own) > 1:
            reading.warn(
                f"{listed(own)} have the same catalogue number, {chosen.number}, "
                f"and count as one satellite, {quoted(own[0])}"
            )
    numbered = {(own[0], sets[0].number) for sets, own in zip(objects, names, strict=True) if own}
    uses = Counter(name for name, _ in numbered)
    if shared := sorted(name for name, count in uses.items() if count > 1):
        reading.warn(f"objects that share a name go by their numbers: {listed(shared)}")
    spare = {
        satellite: count
        for satellite, sets, own in zip(ids, objects, names, strict=True)
        if len(own) < 2 and (count := len({each._replace(name="") for each in sets}) - 1)
    }
    if spare:
        reading.warn(
            f"there are several element sets for {listed(spare)}. The one nearest the horizon is "
            f"used, which discards {counted(sum(spare.values()), 'set')}. If they are of different "
            "satellites, give each its own name and number"
        )
    return catalogue


def _objects(sets: Iterable[ElementSet]) -> list[list[ElementSet]]:
    """The sets of each object. Under a placeholder, two orbits at one epoch are two objects."""
    objects: dict[tuple[str, str, int], list[ElementSet]] = defaultdict(list)
    at_epoch: Counter[tuple[str, str, datetime]] = Counter()
    for each in dict.fromkeys(sets):
        if each.number in _PLACEHOLDERS:
            at_epoch[each.number, each.name, each.epoch] += 1
            rank = at_epoch[each.number, each.name, each.epoch]
            objects[each.number, each.name, rank].append(each)
        else:
            objects[each.number, "", 0].append(each)
    return list(objects.values())


def _ids(objects: list[tuple[str, list[str]]], warn: Warn) -> list[str]:
    """An id for each (number, names)."""
    uses = Counter(label for number, names in objects for label in {number, *names})
    ids = []
    for number, names in objects:
        own = [label for label in (*names[:1], number) if label and uses[label] == 1]
        ids.append(own[0] if own else " ".join([*names[:1], f"#{number}"]))
    shared = {each: 0 for each, count in Counter(ids).items() if count > 1}
    for index, each in enumerate(ids):
        if each in shared:
            shared[each] += 1
            ids[index] = f"{each.removesuffix(' #').removeprefix('#')} ({shared[each]})"
    if shared:
        apart = [each for each in ids if each not in uses and each.endswith(")")]
        warn(f"different orbits have one name and number, and count as {listed(apart)}")
    return ids


def _alpha5(number: str) -> str:
    return str(to_alpha5(int(number))) if number and int(number) in _ALPHA5_NUMBERS else ""
