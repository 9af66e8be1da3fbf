"""The study, in its quick mode."""

import csv
from statistics import mean

import pytest

import stargs
from clearing.contracts.market import Market
from clearing.errors import InputError
from clearing.runtime import silent
from stargs.evaluation import generate
from stargs.study.experiments.summary import summarize, write_study
from stargs.study.experiments.trials import EXPERIMENTS, measure_prices, run_experiments
from tests.markets import market, task
from tests.support import call_stargs


@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_quick_mode_runs_every_experiment_and_draws_every_figure(tmp_path):
    folder = tmp_path / "new" / "study"
    result = call_stargs("study", "--quick", "-o", folder)
    assert result.returncode == 0, result.stderr

    rows = list(csv.DictReader((folder / "runs.csv").read_text().splitlines()))
    trials = {(r["experiment"], r["point"], r["method"]): r for r in rows}
    assert len({(name, point) for name, point, _ in trials}) == 2 * len(EXPERIMENTS)
    settlement = stargs.clear(generate(tasks=200), placement="least-contended")
    assert trials["tasks", "200", "star-gs-least-contended"]["revenue"] == f"{settlement.revenue:f}"
    assert float(trials["milp", "90", "tsn-milp"]["bound"]) > 0

    assert (folder / "summary.md").read_text().count("\n## ") == len(EXPERIMENTS)
    pictures = [path.read_bytes() for path in folder.glob("*.png")]
    assert len(set(pictures)) == 8
    assert all(picture.startswith(b"\x89PNG") for picture in pictures)


def test_the_summary_holds_the_mean_over_seeds_at_each_point():
    trials = run_experiments([EXPERIMENTS[0]._replace(points=(100, 200))], 3, silent)
    few, many = (
        mean(stargs.clear(generate(tasks=tasks, seed=seed)).bid_value for seed in range(3))
        for tasks in (100, 200)
    )
    assert f"| bid value | {few:,.0f} | {many:,.0f} |" in summarize(trials)


def test_the_overcharge_is_the_step_to_the_next_bid():
    tasks = [task("a", 60, size_gb=0.75), task("b", 100, size_gb=0.5), task("c", 1, size_gb=9)]
    assert measure_prices(Market.model_validate(market(tasks))) == {
        "servable": 2,
        "priced_by_rival": 1,
        "overcharged": 1,
        "overcharge": 20,
        "largest_unit_overcharge": 40,
    }


def test_a_file_in_the_folders_place_is_refused_and_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="notes: cannot be a folder"):
        write_study(tmp_path / "notes", seeds=10, quick=False)
    assert (tmp_path / "notes").read_text() == "mine"
