"""The manual's examples are run, and its links lead somewhere."""

import json
import re
import shlex
import shutil

import pytest

from clearing.documents.reading import parse_market
from clearing.documents.writing import to_json
from stargs import clear
from tests.support import ROOT, run_stargs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_readme_leads_from_a_spreadsheet_to_a_report(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (walk,) = (block for block in blocks("README.md", "sh") if "stargs market" in block)
    for line in filter(None, walk.replace("\\\n", " ").splitlines()):
        program, *arguments = shlex.split(line, comments=True)
        result = run_stargs(*arguments, cwd=tmp_path)
        assert (program, result.returncode) == ("stargs", 0), result.stderr
    assert json.loads((tmp_path / "settlement.json").read_text())["winners"]
    assert (tmp_path / "report.html").stat().st_size > 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_example_runs(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    exec(blocks(page, "python")[0], {})
    assert capsys.readouterr().out


def test_the_example_settlement_is_that_of_the_example_market():
    market, settlement = blocks("docs/formats.md", "json")
    assert json.loads(to_json(clear(parse_market(market.encode())))) == json.loads(settlement)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
