"""Running trials, each in a process of its own, and checking what they answer."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.clearing.markets import Markets
from benchmarks.clearing.processes import Ended, OverTime, Unfinished, run_python
from benchmarks.clearing.release import ROOT
from benchmarks.clearing.results import Result, Trial, Way, save_result

_PROBE = Path(__file__).with_name("probe.py")
_CHOICES: dict[Way, dict[str, int]] = {
    "warm on one core": {"jobs": 1},
    "on two threads": {"jobs": 2},
    "on one worker": {"workers": 1},
    "on two workers": {"workers": 2},
}
_RULES = {"placement", "search", "price_rule", "effort"}
WARM_SECONDS = 4.0


@dataclass
class Bench:
    markets: Markets
    release: Path | None
    scratch: Path
    results_file: Path
    limit_seconds: float
    sample: int  # prices that an audit proves
    repeats: int  # of each trial, of which the median counts
    faults: list[str] = field(default_factory=list)
    _results: dict[Trial, Result | None] = field(default_factory=dict)
    _digests: dict[tuple[str, str], bytes] = field(default_factory=dict)
    _compiled: set[Path] = field(default_factory=set)

    @property
    def settlement(self) -> Path:
        """That of the last trial."""
        return self.scratch / "settlement.json"

    def measure(self, trial: Trial) -> Result | None:
        """None if it did not finish. A trial that two parts ask for is run once."""
        return self.compare(trial)[0]

    def compare(self, *trials: Trial) -> list[Result | None]:
        """Their repeats take turns, so that a drift in the machine's speed hits each alike."""
        runs: dict[Trial, list[Result]] = {t: [] for t in trials if t not in self._results}
        self._results |= dict.fromkeys(runs)
        for trial in list(runs) * self.repeats:
            try:
                if trial in runs:
                    runs[trial].append(self._run(trial))
            except OverTime as error:
                print(f"{trial}: {error}")
                del runs[trial]
            except Unfinished as error:
                self.fail(f"{trial}: {error}")
                del runs[trial]
        for trial, results in runs.items():
            median = sorted(results, key=lambda run: run.seconds)[len(results) // 2]
            save_result(self.results_file, median)
            self._results[trial] = median
        return [self._results[trial] for trial in trials]

    def check(self, market: str, placement: str, is_release: bool = False) -> None:
        """The last settlement must have the bytes of the first of its kind.

        That first one is the release's, or else it must pass the audit.
        """
        digest = hashlib.sha256(self.settlement.read_bytes()).digest()
        if (market, placement) not in self._digests:
            self._digests[market, placement] = digest
            if not is_release:
                self._audit(market)
        elif digest != self._digests[market, placement]:
            self.fail(f"{market}, {placement}: the settlements differ")

    def fail(self, fault: str) -> None:
        self.faults.append(fault)
        print(f"FAULT: {fault}")

    def compile_once(self, source: Path) -> None:
        """So that no trial's time has compiling in it."""
        if source not in self._compiled:
            _probe(source, math.inf, "compile_models", with_search=source == ROOT)
            self._compiled.add(source)

    def _run(self, trial: Trial) -> Result:
        source = self.release if trial.is_release and self.release else ROOT
        self.compile_once(source)
        choices = trial.model_dump(include=_RULES, exclude_none=True)
        keywords = self._files(trial.market) | {"choices": choices | _CHOICES[trial.way]}
        if trial.way == "warm on one core":
            ended = _probe(source, self.limit_seconds, "warm", **keywords, for_seconds=WARM_SECONDS)
        else:
            ended = _probe(source, self.limit_seconds, "file_to_file", **keywords)
        report = json.loads(ended.output)
        report["peak_bytes"] = max(report["peak_bytes"], ended.peak_bytes)
        # A settlement names each task once. Counting them so is far quicker than reading it.
        tasks = self.settlement.read_bytes().count(b'{"task":')
        result = Result(trial=trial, file=Path(keywords["market"]).name, tasks=tasks, **report)
        print(f"{trial}: {result}")
        self.check(trial.market, result.placement, trial.is_release)
        return result

    def _audit(self, market: str) -> None:
        try:
            files = self._files(market)
            ended = _probe(ROOT, self.limit_seconds, "audit", **files, sample=self.sample)
        except Unfinished as error:
            self.fail(f"{market} is unchecked; the audit: {error}")
            return
        if faults := json.loads(ended.output)["faults"]:
            self.fail(f"{market}: {faults[0]}")
        else:
            cost = f"{ended.seconds:.3g} s, {ended.peak_bytes / 1e6:,.0f} MB"
            print(f"  The audit accepts it and proves {self.sample} prices: {cost}")

    def _files(self, market: str) -> dict[str, Any]:
        return {"market": str(self.markets.path(market)), "settlement": str(self.settlement)}


def _probe(source: Path, limit_seconds: float, function: str, **keywords: Any) -> Ended:
    return run_python(source, _PROBE, function, json.dumps(keywords), limit_seconds=limit_seconds)
