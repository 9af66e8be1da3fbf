"""What a file holds that was not read, and what it lacks that got a default.

No list of synonyms is complete, so a column that is not read may be the very one whose default was
used. Naming both in one line lets the user see that at a glance.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable

from stargs.inputs.files.reading import IGNORE
from stargs.inputs.values.messages import counted, listed

_MOST_TITLES = 30


class Unread:
    def __init__(self) -> None:
        self.rows = 0
        self._titles: dict[str, None] = {}
        self._idle: dict[str, dict[str, None]] = defaultdict(dict)
        self._absent: dict[str, None] = {}
        self._defaults: Counter[str] = Counter()

    def add_titles(self, titles: Iterable[str], absent_columns: Iterable[str] = ()) -> None:
        self._titles.update(dict.fromkeys(titles))
        self._absent.update(dict.fromkeys(absent_columns))

    def add_idle(self, title: str, reason: str) -> None:
        """A title that is understood, but does not apply."""
        self._idle[reason][title] = None

    def add_default(self, column: str, value: object) -> None:
        self._defaults[f"{column} = {value}"] += 1

    def notice(self, with_advice: bool) -> str:
        sentences = [f"not read {reason}: {listed(own)}" for reason, own in self._idle.items()]
        if self._titles:
            sentences.append(f"not read: {listed(self._titles, _MOST_TITLES)}")
        if self._defaults:
            defaults = (
                default + f" in {counted(rows, 'row')}" * (rows < self.rows)
                for default, rows in self._defaults.items()
            )
            sentences.append(f"defaults used: {', '.join(defaults)}")
        if self._titles and with_advice:
            choice = f"NAME, where NAME is {', '.join(self._absent)} or " * bool(self._absent)
            sentences.append(f"to settle this, pass --column TITLE={choice}{IGNORE}")
        return "; ".join(sentences)
