"""The fit test: does preemptive EDF still finish everything with one more option?

A yes depends only on the buckets that the test lists as read. So does a no, on a timeline that
does not learn. The functions here change no schedule, but for `admit`.
"""

from typing import Any

from clearing.engine.kernel import step
from clearing.engine.pooled.fitting.chain import chain_breaks, learn_from_trial
from clearing.engine.pooled.fitting.timeline import Timeline, commit
from clearing.engine.pooled.fitting.trial import trial_succeeds

# A failed trial that read fewer buckets is as quick to repeat as to learn from.
LEARN_FROM = 9


@step
def fits(timeline: Timeline, option: Any, is_likely: bool) -> bool:
    """After a yes, the trial can be committed. `is_likely` changes only the time that it takes."""
    if not is_likely and chain_breaks(timeline, option):
        return False
    if trial_succeeds(timeline, option):
        return True
    if timeline.marks[0]["learns"] and timeline.marks[0]["reads"] >= LEARN_FROM:
        learn_from_trial(timeline, option["work"])
    return False


@step
def admit(timeline: Timeline, option: Any) -> None:
    """Changes the timeline: repeat a decision of the selection."""
    if not trial_succeeds(timeline, option):
        raise ValueError("the selection does not belong to this book")
    commit(timeline)
