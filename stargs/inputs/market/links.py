"""From passes to a market's links."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from clearing.contracts.rows import Link
from stargs.inputs.market.horizon import Horizon
from stargs.inputs.orbits.records import Pass


def unite(passes: Iterable[Pass]) -> list[Pass]:
    """Sort passes, and join those of one satellite and station that overlap or touch."""
    united: list[Pass] = []
    for each in sorted(passes):
        if not united or each[:2] != united[-1][:2] or each.start > united[-1].end:
            united.append(each)
        elif each.end > united[-1].end:
            united[-1] = united[-1]._replace(end=each.end)
    return united


def links_from_passes(
    passes: Iterable[Pass], start: datetime, slot_seconds: int, slots: int
) -> list[Link]:
    """A link for each satellite and station that have a slot wholly inside a pass, sorted."""
    horizon = Horizon(start, slot_seconds, slots)
    windows: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for each in unite(passes):
        first, last = horizon.slots_inside(each.start, each.end)
        last = min(last, slots - 1)
        if first <= last:
            windows[each.satellite, each.station].append((first, last))
    return [
        Link(satellite=satellite, station=station, windows=tuple(spans))
        for (satellite, station), spans in windows.items()
    ]
