"""Fresh links take the place of a market's from some slot on. The past stays as it was."""

from collections.abc import Sequence
from decimal import Decimal

from clearing.contracts.money import EXACT
from clearing.contracts.rows import AntennaLink


def spliced(
    earlier: Sequence[AntennaLink], fresh: Sequence[AntennaLink], slot: int
) -> Sequence[AntennaLink]:
    if slot <= 0:
        return fresh
    parts: dict[tuple[str, str], list[AntennaLink]] = {}
    for links, first, last in ((earlier, 0, slot - 1), (fresh, slot, 2**63)):
        for link in links:
            parts.setdefault((link.satellite, link.station), []).append(_cut(link, first, last))
    return [_joined(pair) for pair in parts.values()]


def _cut(link: AntennaLink, first: int, last: int) -> AntennaLink:
    kept = {
        name: tuple(
            (max(run[0], first), min(run[1], last), *run[2:])
            for run in getattr(link, name)
            if run[0] <= last and run[1] >= first
        )
        for name in ("windows", "profile")
    }
    return link.model_copy(update=kept)


def _joined(parts: Sequence[AntennaLink]) -> AntennaLink:
    """A link has one efficiency, so two become shares of a power of ten, which is exact."""
    efficiency = parts[0].efficiency
    if parts[-1].efficiency != efficiency:
        efficiency = Decimal(10) ** (max(part.efficiency for part in parts).adjusted() + 1)
    profile = (_profile(part, EXACT.divide(part.efficiency, efficiency)) for part in parts)
    return parts[0].model_copy(
        update={
            "efficiency": efficiency,
            "windows": tuple(window for part in parts for window in part.windows),
            "profile": tuple(run for runs in profile for run in runs),
        }
    )


def _profile(link: AntennaLink, scale: Decimal) -> Sequence[tuple[int, int, Decimal]]:
    if scale == 1 or not link.windows:
        return link.profile if link.windows else ()
    runs, slot = [], min(link.windows)[0]
    for first, last, share in sorted(link.profile):
        runs += [(slot, first - 1, scale), (first, last, EXACT.multiply(share, scale))]
        slot = last + 1
    runs.append((slot, max(last for _, last in link.windows), scale))
    return [run for run in runs if run[0] <= run[1]]
