import copy
import random

import pytest

from clearing.contracts.settlement import Settlement
from clearing.documents.reading import validate
from clearing.errors import InputError
from stargs.report import render_report
from stargs.results import contacts, explain, payments
from tests.results.cases import cleared, every_outcome


def explain_all(parsed, settlement):
    return [explain(parsed, settlement, row.id) for row in parsed.tasks]


READERS = [explain_all, contacts, payments, render_report]
STRANGE_VALUES = [None, 0, 1, -1, 2**63 - 1, 1e308, "100", "ghost", "bravo", "south", "outbid", []]


@pytest.mark.parametrize("reader", READERS)
def test_the_settlement_of_another_market_is_refused(reader):
    parsed, _ = cleared(every_outcome())
    _, other = cleared(every_outcome(reserve_price=51))
    with pytest.raises(InputError, match="another market"):
        reader(parsed, other)


@pytest.mark.parametrize("reader", READERS)
def test_a_changed_payment_is_refused(reader):
    parsed, settlement = cleared(every_outcome())
    values = settlement.model_dump(mode="json")
    values["winners"][0]["payment"] = "1"
    with pytest.raises(InputError, match='task "alpha": payment 1 is not'):
        reader(parsed, Settlement.model_validate(values))


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def test_tampering_gives_an_input_error_or_a_result_and_never_a_crash():
    parsed, settlement = cleared(every_outcome())
    rng, refused = random.Random(0), 0
    for _ in range(600):
        values = settlement.model_dump(mode="json")
        node, key = rng.choice(list(places(values)))
        if rng.random() < 0.1:
            del node[key]
        else:
            node[key] = copy.copy(rng.choice(STRANGE_VALUES))
        try:
            tampered = validate(Settlement, values, "settlement")
            for reader in READERS:
                reader(parsed, tampered)
        except InputError:
            refused += 1
    assert 500 < refused < 600
