"""`stargs generate`."""

from typing import Annotated, Any

import typer

from clearing.errors import InputError
from stargs.cli.options import Output
from stargs.cli.output import check_output, emit_document
from stargs.study.markets.scenario import Scenario

_Range = tuple[float, float]


def _flag(text: str, metavar: str = "N") -> Any:
    return typer.Option(help=text, metavar=metavar)


def generate(
    context: typer.Context,
    output: Output = None,
    seed: Annotated[int, _flag("The same seed and flags give the same market.")] = Scenario.seed,
    tasks: Annotated[int, _flag("Tasks.")] = Scenario.tasks,
    planes: Annotated[int, _flag("Orbital planes.")] = Scenario.planes,
    satellites_per_plane: Annotated[int, _flag("In each plane.")] = Scenario.satellites_per_plane,
    stations: Annotated[int, _flag("Stations, spread evenly.")] = Scenario.stations,
    slots: Annotated[int, _flag("Slots in the horizon.")] = Scenario.slots,
    slot_seconds: Annotated[int, _flag("The length of a slot.")] = Scenario.slot_seconds,
    bandwidth_mbps: Annotated[float, _flag("The mean of a station.")] = Scenario.bandwidth_mbps,
    size_gb: Annotated[_Range, _flag("A task's size.", "LOW HIGH")] = Scenario.size_gb,
    bid: Annotated[_Range, _flag("A task's bid per GB.", "LOW HIGH")] = Scenario.bid,
    slack_slots: Annotated[
        tuple[int, int], _flag("From a task's arrival to its deadline.", "LOW HIGH")
    ] = Scenario.slack_slots,
    altitude_km: Annotated[float, _flag("Of every orbit.")] = Scenario.altitude_km,
    inclination_deg: Annotated[float, _flag("Of every orbit.")] = Scenario.inclination_deg,
    mask: Annotated[float, _flag("The lowest elevation of a pass.", "DEG")] = Scenario.mask,
    efficiency: Annotated[float, _flag("Of every link.")] = Scenario.efficiency,
    reserve: Annotated[float, _flag("The reserve price per GB.", "PRICE")] = Scenario.reserve,
    bandwidth_spread: Annotated[
        float, _flag("Unequal stations: 0.5 gives from 50% to 150% of the mean.", "SHARE")
    ] = Scenario.bandwidth_spread,
    burst_share: Annotated[
        float, _flag("Bursty arrivals: the share near a peak. The paper's is 0.7.", "SHARE")
    ] = Scenario.burst_share,
    peaks: Annotated[int, _flag("Peaks of bursty arrivals.")] = Scenario.peaks,
    peak_width_slots: Annotated[
        float, _flag("The standard deviation of a peak.")
    ] = Scenario.peak_width_slots,
) -> None:
    """Make a seeded market from a Walker constellation."""
    from stargs.cli.progress import PhaseBar
    from stargs.study.markets.generate import generate_market

    scenario = _scenario({name: v for name, v in context.params.items() if name != "output"})
    check_output(output)
    with PhaseBar() as progress:
        market = generate_market(scenario, progress)
    emit_document(market, output)


def _scenario(flags: dict[str, Any]) -> Scenario:
    try:
        return Scenario(**flags)
    except InputError as error:
        (name,), cause = error.problems[0]
        raise InputError(f"--{str(name).replace('_', '-')}: {cause}") from None
