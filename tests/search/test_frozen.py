"""Stored settlements are proved against the search, so it must never change.

If a test here fails, mend the engine and leave the test alone. A better search needs a new name.
"""

import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.antennas.markets import mixed_market
from tests.search.plans import Searched, seeded_market


def digest_of(plans):
    return hashlib.sha256(json.dumps(plans, sort_keys=True).encode()).hexdigest()


def extreme_plans():
    """With the largest rates, sizes and values that there may be, and then with ordinary ones."""
    document, scale = seeded_market(5), 10**7
    ordinary = Searched(seeded_market(5), 1)
    for row in document["stations"]:
        row["bandwidth_mbps"] *= scale
    for row in document["tasks"]:
        row.update({"size_gb": round(row["size_gb"] * scale)} if "size_gb" in row else {})
    factor = (2**61 - 1) // int(Searched(document, 0).values.clip(min=0).sum())
    huge = Searched(document, 1, lambda task: factor)
    return [huge.plan(), ordinary.plan(), Searched(seeded_market(7), 1).plan()]


def test_seeded_plans():
    plans = [Searched(seeded_market(seed), seed % 5).plan() for seed in range(40)]
    assert digest_of(plans) == "22c34a319e0603250e67ac4d2eaa51260f2ff13d2c66ad7f2ed51bab0a887966"


def test_a_plan_that_the_search_is_far_from_settling():
    document = mixed_market(1, tasks=800, slots=400, stations=5, satellites=30, lifetime=60)
    digest = digest_of(Searched(document, 60).plan())
    assert digest == "b8bceeb63b73253d235b6e41d06850ebbdc7cf98d2cd5fa02cd44c886bd954d7"


@pytest.mark.long
def test_plain_python_makes_the_same_plans_with_no_overflow_and_no_index_out_of_bounds():
    script = "from tests.search.test_frozen import *; print(digest_of(extreme_plans()))"
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        text=True,
    )
    assert printed.strip() == digest_of(extreme_plans())
