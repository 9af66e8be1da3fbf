"""From passes to the windows of a market's links."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from clearing.contracts.rows import Link
from stargs.inputs.orbits.records import Pass
from stargs.inputs.values.horizon import Horizon

Windows = list[tuple[int, int]]
WindowsByPair = dict[tuple[str, str], Windows]  # by satellite and station


def unite(passes: Iterable[Pass]) -> list[Pass]:
    """Sort passes, and join those of one satellite and station that overlap or touch."""
    united: list[Pass] = []
    for each in sorted(passes):
        if not united or each[:2] != united[-1][:2] or each.start > united[-1].end:
            united.append(each)
        elif each.end > united[-1].end:
            united[-1] = united[-1]._replace(end=each.end)
    return united


def windows_by_pair(passes: Iterable[Pass], horizon: Horizon) -> WindowsByPair:
    """The slots that lie wholly inside a pass, sorted. A pair that has none is left out."""
    windows: WindowsByPair = defaultdict(list)
    for each in unite(passes):
        first, last = horizon.slots_inside(each.start, each.end)
        last = min(last, horizon.slots - 1)
        if first <= last:
            windows[each.satellite, each.station].append((first, last))
    return dict(windows)


def links_from_passes(
    passes: Iterable[Pass], start: datetime, slot_seconds: int, slots: int
) -> list[Link]:
    """A link for each satellite and station that have a slot wholly inside a pass, sorted."""
    windows = windows_by_pair(passes, Horizon(start, slot_seconds, slots))
    return [
        Link(satellite=satellite, station=station, windows=tuple(spans))
        for (satellite, station), spans in windows.items()
    ]
