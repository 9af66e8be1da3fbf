"""The manual's examples are run, and its links lead somewhere.

Examples that need a running service are run by the service's own tests.
"""

import csv
import json
import re
import shlex
from datetime import datetime, timedelta
from itertools import combinations

import pytest

from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from stargs import clear
from tests.support import ROOT, call_stargs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITHOUT_A_SERVICE = re.compile(
    r"stargs (init|market|passes|clear|verify|explain|export|report|contacts|reserve|generate"
    r"|compare)\b(?!.*--redis)"
)


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def examples(page):
    """In order: the language, the code, and what it prints, where ... stands for any lines."""
    for language, text in blocks(page, "sh|console|python"):
        text = text.replace("\\\n", " ")
        if language == "python":
            yield from [(language, text, "...")] * ("Client(" not in text)
            continue
        commands = text.splitlines() if language == "sh" else re.split(r"(?m)^\$ ", text)
        for line, _, printed in (command.partition("\n") for command in commands):
            if WITHOUT_A_SERVICE.match(line):
                yield language, line, printed.strip() or "..."


def run_examples(page):
    call_stargs("init")
    for language, code, printed in examples(page):
        if language == "python":
            exec(code, {})
            continue
        result = call_stargs(*shlex.split(code, comments=True)[1:])
        assert result.returncode == 0, (code, result.stderr)
        pattern = ".*".join(re.escape(part.strip()) for part in printed.split("..."))
        assert re.fullmatch(pattern, result.stdout.strip(), re.DOTALL), (code, result.stdout)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [p for p in PAGES[1:] if any(examples(p))], ids=lambda p: p.name)
def test_the_examples_run_and_print_what_is_shown(page):
    run_examples(page)


@pytest.mark.long
def test_the_readme_ends_in_a_plan_with_no_overlap_and_no_short_gap(tmp_path):
    def rows(name):
        return list(csv.DictReader((tmp_path / name).read_text().splitlines()))

    run_examples("README.md")
    stations = {row["id"]: row for row in rows("examples/stations.csv")}
    plan = [
        row | {name: datetime.fromisoformat(row[name]) for name in ("start", "end")}
        for row in rows("plan.csv")
    ]
    assert len(plan) > 150
    for row in plan:
        shortest = int(stations[row["station"]]["min_contact_seconds"])
        assert row["end"] - row["start"] >= timedelta(seconds=shortest)
    for one, other in combinations(plan, 2):
        gap = max(one["start"] - other["end"], other["start"] - one["end"]).total_seconds()
        if one["satellite"] == other["satellite"]:
            assert gap >= 0
        elif (one["station"], one["antenna"]) == (other["station"], other["antenna"]):
            assert gap >= int(stations[one["station"]]["setup_seconds"])


def cleared(text, **choices):
    return json.loads(to_json(clear(parse_market(text.encode()), **choices)))


def test_each_example_settlement_is_that_of_the_market_before_it():
    _, texts = zip(*blocks("docs/formats.md", "json"), strict=True)
    assert list(map(cleared, texts[::2])) == list(map(json.loads, texts[1::2]))


def test_the_worked_price_is_right():
    ((_, market),) = blocks("docs/mechanism.md", "json")
    settlement = cleared(market)
    won = [(w["task"], w["station"], w["unit_price"]) for w in settlement["winners"]]
    assert won == [("a", "east", "60"), ("c", "west", "50")]
    assert settlement["losers"][0]["price_to_beat"] == "100"
    assert cleared(market, placement="least-contended")["losers"][0]["task"] == "c"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    paths = re.findall(r"`((?:stargs|workers|broker|clearing|tests|deploy)/[\w/.-]*)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []
