"""The work of reporting and ending outages, which belong to the network and not to one round.

Each function gives the fields that its event's answer has beside the changes.
"""

import secrets
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import Any

import pydantic_core

from broker.rounds.records import Round, milliseconds_of
from broker.rounds.script import Conflict, Missing
from clearing.contracts.limits import MAX_SETUP_SECONDS
from clearing.errors import InputError, Problem, quoted
from stargs.inputs.bookings.outages import read_outages
from stargs.inputs.files.source import Upload
from stargs.inputs.values.names import Directory
from stargs.protocol.plans import NewOutage, Outage
from stargs.service.rounds.amending import Work
from stargs.service.rounds.context import Context

MAX_OUTAGES_AT_ONCE = 1000
_RECENT_ROUNDS = 20  # whose stations are taken to be the network's
IS_POOLED = "is pooled, and so has no live plan: events apply only to rounds on antennas"


def record(
    context: Context,
    new: Sequence[NewOutage],
    work: Work,
    leave_out: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    """With `leave_out`, an outage that makes no difference is not an error."""
    if len(new) > MAX_OUTAGES_AT_ONCE:
        raise _bad("outages", f"more than the limit of {MAX_OUTAGES_AT_ONCE:,} at once")
    rounds, now = _touched(context, new), work.turn.now
    antennas = _antennas(context, rounds)
    if any(antennas.get(each.station, -1) < (each.antenna or 0) for each in new):
        antennas = _antennas(context, [*rounds, *_recent(context)])
    stations, outages = Directory("station", antennas) if antennas else None, []
    stored = map(Outage.model_validate_json, context.plans.store.outages() if leave_out else ())
    known = {(each.station, each.antenna, each.start, each.end) for each in stored}
    for outage in (_checked(each, stations, antennas) for each in new):
        named = f"the outage of {quoted(outage.station)} from {outage.start:%F %T} UTC"
        place = outage.station, outage.antenna, outage.start, outage.end
        if outage.end <= now and not any(_touches(outage, round_) for round_ in rounds):
            if leave_out is None:
                raise _bad("end", "is past, and the outage is outside the horizon of every round")
            leave_out(f"{named} is past and touches no round, and so is left out")
        elif leave_out and place in known:
            leave_out(f"{named} is known already, and so is left out")
        else:
            known.add(place)
            outages.append(Outage(**dict(outage), id=secrets.token_hex(6), reported_at=now))
    fields = _store(work, outages, rounds)
    if not antennas:
        fields["warnings"].append("no round has been opened yet, so the station was not checked")
    for round_ in rounds:
        if round_.state != "open" and not round_.on_antennas:
            own = Directory("station", context.plans.holdings.antennas(round_.id))
            if any(_touches(each, round_) and own.meanings(each.station) for each in outages):
                if not any(each.on_antennas or each.state == "open" for each in rounds):
                    raise Conflict(f"round {round_.id} {IS_POOLED}")
                fields["warnings"].append(f"round {round_.id} is pooled, and is not repaired")
    return fields


def record_file(context: Context, data: bytes, work: Work) -> dict[str, Any]:
    warnings: list[str] = []
    if not (antennas := _antennas(context, _recent(context))):
        raise Conflict("no round has been opened yet, so no station is known")
    uses = read_outages(Upload("outages", data), antennas, now=work.turn.now, warn=warnings.append)
    outages = [NewOutage(**{f: getattr(use, f) for f in NewOutage.model_fields}) for use in uses]
    fields = record(context, outages, work, leave_out=warnings.append)
    return fields | {"warnings": [*warnings, *fields["warnings"]]}


def shorten(context: Context, outage_id: str, end: datetime | None, work: Work) -> dict[str, Any]:
    stored = map(Outage.model_validate_json, context.plans.store.outages())
    if (outage := next((each for each in stored if each.id == outage_id), None)) is None:
        raise Missing(f"no outage has the id {quoted(outage_id)}")
    sooner = outage.model_copy(update={"end": max(end or work.turn.now, outage.start)})
    if sooner.end > outage.end:
        raise Conflict(f"the outage ends sooner already, at {outage.end:%Y-%m-%dT%H:%M:%SZ}")
    return _store(work, [sooner], _touched(context, [outage]))


def _checked(outage: NewOutage, stations: Directory | None, antennas: dict[str, int]) -> NewOutage:
    if outage.end <= outage.start:
        raise _bad("end", "must be after its start")
    if stations is None:
        return outage
    try:
        station = stations.find(outage.station)
    except ValueError as error:
        raise _bad("station", str(error)) from None
    if outage.antenna and outage.antenna > antennas[station]:
        raise _bad(
            "antenna", f"there is no antenna {outage.antenna}; the station has {antennas[station]}"
        )
    return outage.model_copy(update={"station": station})


def _store(work: Work, outages: Sequence[Outage], rounds: Sequence[Round]) -> dict[str, Any]:
    for round_ in rounds:
        if round_.state == "settled" and round_.on_antennas:
            work.apply_outages(round_, outages)
    for outage in outages:
        fields = pydantic_core.to_json(outage)
        work.turn.outages.append((outage.id, milliseconds_of(outage.end), fields))
    return {"outages": outages, "id": outages[0].id if len(outages) == 1 else None, "warnings": []}


def _touched(context: Context, outages: Sequence[NewOutage]) -> list[Round]:
    """The rounds that have sold time near any of them or still may, the first opened first."""
    if not outages:
        return []
    from_ms = milliseconds_of(min(each.start for each in outages)) - 1000 * MAX_SETUP_SECONDS
    to_ms = milliseconds_of(max(each.end for each in outages)) + 1000 * MAX_SETUP_SECONDS
    near = context.rounds.neighbours(from_ms, to_ms).rounds
    touched = (round_ for round_ in near if any(_touches(each, round_) for each in outages))
    return sorted(touched, key=lambda round_: round_.created_ms)


def _touches(outage: NewOutage, round_: Round) -> bool:
    setup = timedelta(seconds=round_.setup_seconds)
    return round_.start - outage.end < setup and outage.start - round_.end < setup


def _recent(context: Context) -> list[Round]:
    return context.rounds.page(_RECENT_ROUNDS)[0]


def _antennas(context: Context, rounds: Sequence[Round]) -> dict[str, int]:
    """The most antennas that each station has in these rounds."""
    antennas: dict[str, int] = {}
    for round_ in rounds:
        for station, count in context.plans.holdings.antennas(round_.id).items():
            antennas[station] = max(count, antennas.get(station, 0))
    return antennas


def _bad(field: str, cause: str) -> InputError:
    return InputError(f"{field}: {cause}", [Problem((field,), cause)])
