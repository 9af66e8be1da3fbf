"""Units and currencies.

A unit is a pattern for text in lower case, without spaces or punctuation.
"""

import re
import unicodedata
from functools import cache

DEGREES = "deg|degs|degree|degrees"
METRES = "m|meters|metres"
SECONDS = "s|sec|secs|seconds"
MINUTES = "m|mins?|minutes?"
# The units in which a length of time may be written, and the seconds in each.
SECONDS_IN = {"s|secs?|seconds?": 1, MINUTES: 60, "h|hrs?|hours?": 3600, "d|days?": 86_400}
DURATIONS = "|".join(SECONDS_IN)
MBPS = "mbps|mbits|mbitps|mbitpers"

OTHER_UNITS = (
    "km|ft|feet|rad|radians|percent|pct|[kmt]i?b|gib|gbits?|bytes|[kg]?bps|[kg]bits|mbs|mhz|local"
    "|minutes?|hours"
)
UNITS = f"{DEGREES}|{METRES}|{SECONDS}|{OTHER_UNITS}|w|west|south"
# Time scales and zones other than UTC. STK calls them LCLG, GPSG, TAIG and so on.
OTHER_CLOCKS = (
    "local|lcl[gj]|(gps|tai|tdt|tdb)g?|(utc|gmt)0?[1-9][0-9]*"
    "|[ecmp][sd]t|[cew]es?t|[bijk]st|msk|sgt|hkt|a[ecw][sd]t"
)
ZONE = re.compile(
    r"\b((?i:local times?)|(UTC|GMT) ?[+-] ?0?[1-9]\d?(:?\d\d)?|[ECMP][SD]T|[CEW]ES?T|[BIJK]ST|MSK"
    r"|SGT|HKT|(A[ECW]|NZ)[SD]T|(Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian"
    r"|Pacific|US)/[\w/-]+|[A-Z][\w. ]{1,30} (Standard|Daylight|Summer) Time)\b"
)
# By a unit that columns take, the others in which people give the same thing.
_RIVALS = {
    "deg": "rad|radians?|mils|gons?|zenith",
    "metres": "km|kilomet(er|re)s?|ft|feet",
    "gb": "[kmt]i?b|gib|[kmg]?bits?|(kilo|mega|tera|[kmt])?bytes?|(kilo|mega|giga)bits?",
    "mbps": "[kg]?bps|[kg]?bits|[kg]bit|mbs|[kmg]?(baud|bd|sps|hz)|(baud|symbol)rate|symbols?",
    "pergb": "cents?|ct|pence|k(eur|usd|gbp)|thousands?",
    "seconds": "ms|milliseconds?|minutes?|hours?|slots?",
}
# Beside anything but a length of time, "min" is a minimum.
OTHER_DURATIONS = "ms|m|mins?|h|hrs?|slots|days?|weeks?|months?|orbits?"


@cache
def rivals_of(unit: str) -> str:
    """The units that would change the meaning of a column which takes `unit`."""
    return "|".join(rivals for own, rivals in _RIVALS.items() if re.fullmatch(unit, own))


def seconds_in(unit: str) -> int | None:
    return next((count for names, count in SECONDS_IN.items() if re.fullmatch(names, unit)), None)


# The codes that may stand beside a bid, or in its title.
CODES = "USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|NZD|SGD|NOK|SEK|DKK|PLN|INR|KRW|BRL|ZAR"

_SIGNS = {
    **{"US$": "USD", "CA$": "CAD", "C$": "CAD", "AU$": "AUD", "A$": "AUD", "NZ$": "NZD"},
    **{"S$": "SGD", "R$": "BRL", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW"},
    **{"EURO": "EUR", "EUROS": "EUR", "RMB": "CNY", "YEN": "JPY", "DOLLAR": "$", "DOLLARS": "$"},
    **{"₺": "TRY", "₽": "RUB", "₪": "ILS", "฿": "THB", "₱": "PHP", "₴": "UAH", "ZŁ": "PLN"},
    **{"POUNDS": "GBP", "STERLING": "GBP", "YUAN": "CNY", "RUPEES": "INR", "FRANCS": "CHF"},
    **{"KR": "kr", "KRONER": "kr", "KRONOR": "kr"},
}
# Signs that several currencies share.
_SHARED_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "TWD", "MXN", "BRL", "ARS", "CLP", "COP"},
    "¥": {"JPY", "CNY"},
    "kr": {"NOK", "SEK", "DKK", "ISK"},
}
_MENTION = re.compile(
    rf"(?<![A-Z])({CODES}|{'|'.join(re.escape(s) for s in _SIGNS if len(s) > 1)})(?![A-Z])"
    rf"|({CODES})(?=(?:PER)?(?:GB|MIN|MINUTE)?$)|([€£₹₩₺₽₪฿₱₴])"
)


def currency_in(text: str) -> str | None:
    """The code of the currency that a text mentions, or a sign that several currencies share."""
    text = in_plain_capitals(text)
    if mention := _MENTION.search(text):
        return _SIGNS.get(mention[0], mention[0])
    return next((sign for sign in _SHARED_SIGNS if sign in text), None)


def currency_named(text: str) -> str | None:
    """As `currency_in`, or any other code that is a word in capitals, or stands as a unit does."""
    words = re.findall(r"\b[A-Z]{3}\b|(?<=[ (\[])[a-z]{3}(?=$|[/)\]]| per)", text.replace("_", " "))
    codes = (word.upper() for word in words if word.upper() not in ("BID", "PER", "MIN"))
    return currency_in(text) or next(filter(is_code, codes), None)


def in_plain_capitals(text: str) -> str:
    """Full-width letters and signs become the ordinary ones."""
    return unicodedata.normalize("NFKC", text).upper()


def may_be_one(currency: str, other: str) -> bool:
    return (
        currency == other
        or currency in _SHARED_SIGNS.get(other, ())
        or other in _SHARED_SIGNS.get(currency, ())
    )


def is_code(text: str) -> bool:
    """Whether a text is a currency's code in ISO 4217."""
    if re.fullmatch(CODES, text):
        return True
    from babel.numbers import is_currency  # slow to load, and seldom needed

    return is_currency(text)


def may_stand_for(label: str, code: str) -> bool:
    """Whether a word that is no code or sign is one for any money, or is in a currency's name."""
    from babel.numbers import get_currency_name

    name = get_currency_name(code, locale="en").upper()
    words = re.findall(r"\w{4,}", label)
    is_general = re.fullmatch(r"(CREDIT|POINT|TOKEN|UNIT)S?|N/A|\W*", label)
    return bool(is_general) or any(word.removesuffix("S") in name.split() for word in words)


def is_known(text: str) -> bool:
    return text in _SHARED_SIGNS or is_code(text)
