"""The part of the report that is about pooled stations. scripts/models/pooled.js reads it."""

from clearing.contracts.market import Market
from clearing.contracts.money import plain
from clearing.contracts.settlement import Settlement
from clearing.results.brief import unflyable_warning
from clearing.results.pooled import sharing, station_use, stretches_by
from clearing.results.reserve import SteppedCurve, sample
from clearing.results.runs import list_runs
from clearing.results.view import View
from stargs.report.data import Indexes, ModelPart, PlainValues

_RESERVE_STEPS = 600


def pooled_part(market: Market, settlement: Settlement, view: View, indexes: Indexes) -> ModelPart:
    """The operator has a lane for every station; a customer, for those that serve it."""
    # Others' runs go before the stacking, since they would show in where the blocks are cut.
    runs = [run for run in list_runs(market, settlement) if run.task in indexes.task]
    stretches = stretches_by("station", runs)
    bandwidth_mbps = {station.id: float(station.bandwidth_mbps) for station in market.stations}

    def lane(station: str) -> PlainValues:
        rows = [
            [first, last, [[indexes.task[run.task], _short(run.bandwidth_mbps)] for run in served]]
            for first, last, served in stretches.get(station, [])
        ]
        return {"station": station, "mbps": bandwidth_mbps[station], "stretches": rows}

    if view.customer is not None:
        return ModelPart({"lanes": list(map(lane, sorted(stretches)))}, None)

    stations = station_use(market, settlement)
    curve = SteppedCurve([(market, settlement)], market.reserve_price)
    data = {
        "lanes": [
            lane(use.station.id) | {"inView": use.in_view, "booked": use.booked} for use in stations
        ],
        "bestReserve": plain(curve.best.reserve_price),
        "curve": [
            [plain(point.reserve_price), plain(point.revenue), point.winners]
            for point in sample(curve, _RESERVE_STEPS)
        ],
    }
    figures = {
        "stations": stations,
        "unflyable": unflyable_warning(view),
        "best_reserve": curve.best,
        "station_sharing": sharing(stretches),
        "satellite_sharing": sharing(stretches_by("satellite", runs)),
    }
    return ModelPart(data, figures)


def _short(mbps: float) -> float:
    return float(f"{mbps:.5g}")
