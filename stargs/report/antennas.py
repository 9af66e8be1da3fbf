"""The part of the report that is about antennas. scripts/models/antennas.js reads its lanes."""

from collections.abc import Iterable
from itertools import groupby
from operator import attrgetter

from clearing.contracts.market import AntennaMarket
from clearing.contracts.money import plain
from clearing.results.antennas import antenna_use
from clearing.results.rows import PlannedContact
from clearing.results.view import View
from stargs.report.data import Indexes, ModelPart, PlainValues


def antenna_part(market: AntennaMarket, view: View, indexes: Indexes) -> ModelPart:
    """The operator has a lane for every antenna; a customer, for those that serve it."""

    def lane(station: str, antenna: int, contacts: Iterable[PlannedContact]) -> PlainValues:
        rows = [
            [
                indexes.satellite[contact.satellite],
                contact.setup_slot,
                contact.first_slot,
                contact.last_slot,
                [[indexes.task[load.task], plain(load.volume_gb)] for load in contact.loads],
            ]
            for contact in contacts
        ]
        return {"station": station, "antenna": antenna, "contacts": rows}

    if view.customer is not None:
        by_antenna = groupby(view.contacts, attrgetter("station", "antenna"))
        return ModelPart({"lanes": [lane(*place, own) for place, own in by_antenna]}, None)

    antennas = antenna_use(market, view.contacts)
    lanes = [
        lane(use.station.id, use.antenna, use.contacts)
        | {"inView": use.in_view, "booked": use.booked}
        for use in antennas
    ]
    return ModelPart({"lanes": lanes}, {"antennas": antennas})
