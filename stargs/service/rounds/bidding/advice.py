"""The readers' messages are for `stargs market`. A bidder has no flags, and only its own fleet."""

import re

from clearing.errors import InputError, Problem

# They are tried in this order.
_INSTEAD = {
    r",? or (pass|choose|say) [a-z ]*--[a-z].*": "",
    r"pass --encoding": "save the file as UTF-8",
    r"Pass --decimal-comma or --decimal-point": "Write it with no mark for thousands, and with "
    "fewer or more than three decimals",
    r"pass --column TITLE=NAME for each": "rename them",
    r"pass --column TITLE=(\w+)": r'give that column the title "\1"',
    r"Choose one with --sheet": "Keep only one of them",
    r"pass --year-first": "write the year in full",
    r"\. Pass --currency.*": "",
    r'unknown satellite (".*?")(?=\.|\n|$)': r"\1 is not one of your satellites",
    r'(no column "|the title "|such as )id\b': r"\1name",
    r"a table of tasks": "a table of bids",
}
_REPLACEMENTS = [(re.compile(old), new) for old, new in _INSTEAD.items()]


def for_bidder(message: str) -> str:
    for pattern, replacement in _REPLACEMENTS:
        message = pattern.sub(replacement, message)
    return message


def error_for_bidder(error: InputError) -> InputError:
    found = ((problem.location, problem.detail) for problem in error.problems)
    problems = [Problem(location, for_bidder(cause)) for location, cause in found]
    return type(error)(for_bidder(str(error)), problems)
