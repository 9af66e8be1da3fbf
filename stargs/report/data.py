"""What the page's script draws, as plain values. scripts/market.js is the reader."""

from collections.abc import Sequence
from typing import Any

from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.rows import Task
from clearing.contracts.settlement import Loser, Settlement, Winner
from clearing.errors import printable
from clearing.results.reserve import ReserveCurve, sample
from clearing.results.usage import StationUse, Stretch

_RESERVE_STEPS = 600


def page_data(
    market: Market,
    settlement: Settlement,
    stations: Sequence[StationUse],
    stretches: dict[str, list[Stretch]],
    curve: ReserveCurve,
) -> dict[str, Any]:
    """Rows are lists and refer to each other by index, which keeps a large page small."""
    tasks = sorted(market.tasks, key=lambda task: task.id)
    task_index = {task.id: index for index, task in enumerate(tasks)}
    station_index = {use.station.id: index for index, use in enumerate(stations)}
    satellites = sorted({task.satellite for task in tasks})
    satellite_index = {satellite: index for index, satellite in enumerate(satellites)}
    outcomes: dict[str, Winner | Loser] = {row.task: row for row in settlement.winners}
    outcomes.update((row.task, row) for row in settlement.losers)

    def outcome_cells(row: Winner | Loser) -> list[Any]:
        if isinstance(row, Loser):
            return [row.reason, None if row.price_to_beat is None else plain(row.price_to_beat)]
        rival = None if row.priced_by is None else task_index[row.priced_by]
        return ["won", plain(row.unit_price), plain(row.payment), station_index[row.station], rival]

    def task_row(task: Task) -> list[Any]:
        return [
            printable(task.id),
            satellite_index[task.satellite],
            task.arrival,
            task.deadline,
            plain(task.size_gb),
            plain(task.bid),
            *outcome_cells(outcomes[task.id]),
        ]

    def station_row(use: StationUse) -> dict[str, Any]:
        return {
            "id": printable(use.station.id),
            "mbps": float(use.station.bandwidth_mbps),
            "inView": use.in_view,
            "booked": use.booked,
            "stretches": [
                [first, last, [[task_index[c.task], _short(c.bandwidth_mbps)] for c in contacts]]
                for first, last, contacts in stretches.get(use.station.id, [])
            ],
        }

    return {
        "startMs": market.start.timestamp() * 1000 if market.start else None,
        "slotSeconds": market.slot_seconds,
        "slots": market.slots,
        "reserve": plain(market.reserve_price),
        "bestReserve": plain(curve.best.reserve_price),
        "curve": [
            [plain(point.reserve_price), plain(point.revenue), point.winners]
            for point in sample(curve, _RESERVE_STEPS)
        ],
        "satellites": list(map(printable, satellites)),
        "stations": list(map(station_row, stations)),
        "tasks": list(map(task_row, tasks)),
    }


def _short(mbps: float) -> float:
    return float(f"{mbps:.5g}")
