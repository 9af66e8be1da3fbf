"""Edits to a settlement's JSON, and the faults that `verify` then finds."""

import json

import stargs
from clearing.documents.writing import to_json


def _row_edit(rows):
    return lambda index, **fields: lambda document: document[rows][index].update(fields)


winner, loser, contact = map(_row_edit, ("winners", "losers", "contacts"))


def top(**fields):
    return lambda document: document.update(fields)


def faults_of_edited(market, edits, choices=None, **checks):
    document = json.loads(to_json(stargs.clear(market, **(choices or {}))))
    for edit in edits:
        edit(document)
    return "\n".join(stargs.verify(market, stargs.Settlement.model_validate(document), **checks))
