"""Sentences that need only a view, and so cannot give away what its reader may not see."""

from decimal import Decimal

from clearing.results.rows import Clock, Ladder, Outcome
from clearing.results.view import View
from clearing.results.wording import amount, grouped, named, percent


def in_brief(outcome: Outcome, view: View) -> str:
    """Why a task won or lost, in a line."""

    def per_unit(price: Decimal) -> str:
        return f"{amount(price, view.currency)} per {outcome.unit}"

    if outcome.unit_price is not None:
        price = per_unit(outcome.unit_price)
        if outcome.price_set_by == "share":
            return (
                f"It won. Its price of {price} is the reserve, plus the same share of the rest of "
                "its bid as for all of its customer's winners."
            )
        if view.price_rule == "published" and outcome.price_set_by != "reserve":
            return (
                f"It won. The published price rule charges {price}, which can be more than the "
                "lowest bid that would have won."
            )
        setter = "The reserve" if outcome.price_set_by == "reserve" else "Another bid"
        if outcome.price_set_by == "own_task" and outcome.priced_by:
            setter = f"The same customer's task {named(outcome.priced_by)}"
        return f"It won. {setter} set its price of {price}; a higher bid would have paid the same."
    advice = ""
    if outcome.price_to_beat is not None:
        advice = f" Any bid above {per_unit(outcome.price_to_beat)} would have won."
    elif outcome.outcome == "below_reserve":
        reserve = view.reserve_price if outcome.reserve is None else outcome.reserve
        advice = f" {under_reserve(outcome, per_unit(reserve))}"
    elif outcome.outcome == "too_large":
        advice = f" {mend(outcome)}"
    return f"It lost: {why_lost(outcome, view.clock, view.on_antennas)}.{advice}"


def share_in_brief(ladder: Ladder) -> str:
    """What a customer's share means, in a sentence."""
    who = named(ladder.customer)
    if not ladder.margins[0]:
        return f"{who} won nothing with a bid above the reserve, so it pays no more than that."
    if not ladder.share:
        return (
            f"{who} pays only the reserve, since it did not need to outbid anyone for what it won."
        )
    return (
        f"Each winner of {who} pays the reserve plus {percent(ladder.share)} of what it bid above "
        "that, which is how much its bids needed, on average, to win what they won."
    )


def why_lost(outcome: Outcome, clock: Clock, on_antennas: bool) -> str:
    match outcome.outcome:
        case "below_reserve":
            return "its bid is below the reserve price"
        case "no_contact" if outcome.arrival >= clock.slots:
            return "it has no slot in this round"
        case "no_contact" if outcome.stations:
            return "its satellite sees none of its stations in time"
        case "no_contact":
            return "its satellite sees no station in time"
        case "too_large" if outcome.already_booked:
            return "the time that it needs was already sold or booked"
        case "too_large" if outcome.minutes:
            return "it is longer than any one contact that its satellite could have"
        case "too_large" if on_antennas:
            return "it is too large for the contacts that its satellite could have"
        case "too_large" if outcome.stations:
            return "it is too large for each of its stations"
        case "too_large":
            return "it is too large for every station"
    return "it was outbid"


def under_reserve(outcome: Outcome, reserve: str) -> str:
    if outcome.reserve is None or outcome.minutes:
        return f"Bids under {reserve} take no part."
    return f"For the time that it would hold a dish, the reserve per minute comes to {reserve}."


def mend(outcome: Outcome) -> str:
    """What the owner of a task that was `too_large` can do."""
    more_stations = ", or allow more stations" if outcome.stations else ""
    if outcome.already_booked:
        return f"Ask for another time{more_stations}."
    less = "Ask for fewer minutes" if outcome.minutes else "Split it"
    return f"{less}, or give it longer{more_stations}."


def unflyable_warning(view: View) -> str | None:
    if not (count := view.unflyable):
        return None
    total = len(view.contacts)
    return (
        f"A single dish could not fly {grouped(count)} of the {grouped(total)} contacts "
        f"({count / total:.0%}): they overlap another satellite's at the same station, or leave "
        "under a minute to turn. For a plan that dishes can fly, give the stations antennas."
    )
