"""`stargs generate`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from clearing.errors import InputError
from stargs.cli.flags import Output
from stargs.cli.output import DOCUMENT, check_output, emit_document
from stargs.study.markets import defaults
from stargs.study.markets.defaults import PRESETS

if TYPE_CHECKING:
    from stargs.study.markets.scenario import Scenario

_Range = tuple[float, float]


def _flag(text: str, metavar: str = "N") -> Any:
    return typer.Option(help=text, metavar=metavar)


def generate(
    context: typer.Context,
    output: Output = None,
    preset: Annotated[
        str | None,
        _flag(f"Start from a named market, which flags may change: {', '.join(PRESETS)}.", "NAME"),
    ] = None,
    seed: Annotated[int, _flag("The same seed and flags give the same market.")] = defaults.SEED,
    tasks: Annotated[int, _flag("Tasks.")] = defaults.TASKS,
    planes: Annotated[int, _flag("Orbital planes.")] = defaults.PLANES,
    satellites_per_plane: Annotated[int, _flag("In each plane.")] = defaults.SATELLITES_PER_PLANE,
    stations: Annotated[int, _flag("Stations, spread evenly.")] = defaults.STATIONS,
    slots: Annotated[int, _flag("Slots in the horizon.")] = defaults.SLOTS,
    slot_seconds: Annotated[int, _flag("The length of a slot.")] = defaults.SLOT_SECONDS,
    bandwidth_mbps: Annotated[float, _flag("The mean of a station.")] = defaults.BANDWIDTH_MBPS,
    size_gb: Annotated[_Range, _flag("A task's size.", "LOW HIGH")] = defaults.SIZE_GB,
    bid: Annotated[_Range, _flag("A task's bid per GB.", "LOW HIGH")] = defaults.BID,
    slack_slots: Annotated[
        tuple[int, int], _flag("From a task's arrival to its deadline.", "LOW HIGH")
    ] = defaults.SLACK_SLOTS,
    altitude_km: Annotated[float, _flag("Of every orbit.")] = defaults.ALTITUDE_KM,
    inclination_deg: Annotated[float, _flag("Of every orbit.")] = defaults.INCLINATION_DEG,
    mask: Annotated[float, _flag("The lowest elevation of a pass.", "DEG")] = defaults.MASK_DEG,
    efficiency: Annotated[float, _flag("Of every link.")] = defaults.EFFICIENCY,
    reserve: Annotated[float, _flag("The reserve price per GB.", "PRICE")] = defaults.RESERVE,
    bandwidth_spread: Annotated[
        float, _flag("Unequal stations: 0.5 gives from 50% to 150% of the mean.", "SHARE")
    ] = defaults.BANDWIDTH_SPREAD,
    burst_share: Annotated[
        float, _flag("Bursty arrivals: the share near a peak. The paper's is 0.7.", "SHARE")
    ] = defaults.BURST_SHARE,
    peaks: Annotated[int, _flag("Peaks of bursty arrivals.")] = defaults.PEAKS,
    peak_width_slots: Annotated[
        float, _flag("The standard deviation of a peak.")
    ] = defaults.PEAK_WIDTH_SLOTS,
    last_arrival: Annotated[
        int | None, _flag("No task arrives later. [default: the last slot]", "SLOT")
    ] = None,
    radios: Annotated[
        int, _flag("Kinds of radio in the fleet, each half as fast as the one before.")
    ] = defaults.RADIOS,
    antennas: Annotated[
        int, _flag("At each station. With 0, a station is a pool of bandwidth.")
    ] = defaults.ANTENNAS,
    setup_seconds: Annotated[
        int, _flag("For an antenna to turn to another satellite.")
    ] = defaults.SETUP_SECONDS,
    min_contact_seconds: Annotated[
        int, _flag("The shortest contact on an antenna.")
    ] = defaults.MIN_CONTACT_SECONDS,
    rate_steps_deg: Annotated[
        _Range, _flag("Two elevations at which a link to an antenna speeds up.", "LOW HIGH")
    ] = defaults.RATE_STEPS_DEG,
    rate_shares: Annotated[
        _Range, _flag("The share of its full rate below each of them.", "LOW HIGH")
    ] = defaults.RATE_SHARES,
    customers: Annotated[
        int, _flag("Customers, who are dealt the satellites. With 0, tasks name none.")
    ] = defaults.CUSTOMERS,
    minutes_share: Annotated[
        float, _flag("On antennas: the share of tasks that ask for minutes.", "SHARE")
    ] = defaults.MINUTES_SHARE,
    minutes: Annotated[
        tuple[int, int], _flag("What such a task asks for.", "LOW HIGH")
    ] = defaults.MINUTES,
    bid_per_minute: Annotated[
        _Range, _flag("What such a task bids.", "LOW HIGH")
    ] = defaults.BID_PER_MINUTE,
    reserve_per_minute: Annotated[
        float, _flag("The reserve price of a minute, if tasks ask for minutes.", "PRICE")
    ] = defaults.RESERVE_PER_MINUTE,
    named_share: Annotated[
        float, _flag("The share of tasks that may use only stations that they name.", "SHARE")
    ] = defaults.NAMED_SHARE,
    named_stations: Annotated[
        int, _flag("How many stations such a task names.")
    ] = defaults.NAMED_STATIONS,
) -> None:
    """Make a seeded market from a Walker constellation."""
    from stargs.cli.display import PhaseBar
    from stargs.study.markets.generate import generate_market

    scenario = _scenario(context)
    check_output(output, writes=DOCUMENT)
    with PhaseBar() as progress:
        market = generate_market(scenario, progress)
    emit_document(market, output)


def _scenario(context: typer.Context) -> "Scenario":
    """A flag that was typed overrides the preset, even if its value is the default."""
    from stargs.study.markets.scenario import Scenario

    typed = {
        name: value
        for name, value in context.params.items()
        if name != "output" and (source := context.get_parameter_source(name))
        if source.name != "DEFAULT"
    }
    try:
        return Scenario.checked(**typed)
    except InputError as error:
        (name,), cause, _ = error.problems[0]
        raise InputError(f"--{str(name).replace('_', '-')}: {cause}") from None
