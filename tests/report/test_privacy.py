"""A customer's report holds nothing of anyone else's, on show or hidden."""

import pytest

import stargs
from tests.markets import task
from tests.results.cases import cleared, every_outcome, on_antennas, pooled_with_customers

BOTH_KINDS = pytest.mark.parametrize("case", [on_antennas, pooled_with_customers])


def page_of(values, customer):
    return stargs.render_report(*cleared(values), customer=customer)


@BOTH_KINDS
def test_no_other_name_is_in_the_file(case):
    values = case()
    others = {"lark", "Bolt", "bravo", "charlie", cleared(values)[1].market_digest}
    assert {name for name in others if name in page_of(values, None)} == others
    page = page_of(values, "Acme")
    assert "alpha" in page
    assert {name for name in others if name in page} == set()


@BOTH_KINDS
def test_the_file_is_the_same_whatever_others_do_that_leaves_the_customer_alone(case):
    busier = case()
    for row in busier["tasks"]:
        if row["customer"] != "Acme":
            row.update(id=f"{row['id']}-2", customer="Another")
    busier["stations"].append({**busier["stations"][0], "id": "east", "booked": []})
    busier["links"].append({"satellite": "auk", "station": "east", "windows": [[0, 9]]})
    busier["tasks"].append(task("a", "900.12345", satellite="auk", deadline=9, size_gb="0.12345"))
    assert page_of(busier, None) != page_of(case(), None)
    assert page_of(busier, "Acme") == page_of(case(), "Acme")


def test_an_unknown_customer_is_refused():
    with pytest.raises(stargs.InputError, match=r'no customer "acme"\. Did you mean "Acme"'):
        page_of(on_antennas(), "acme")
    with pytest.raises(stargs.InputError, match='no customer ""'):
        page_of(every_outcome(), "")
