"""Lists of frequency bands, such as "S/X" or "X-band, Ka-band"."""

import re

from clearing.errors import quoted


def parse_bands(text: str) -> frozenset[str]:
    """The bands' names in capitals. Raises ValueError if there is none."""
    words = re.findall(r"[^\W_]+", re.sub(r"BANDS?\b", " ", text.upper()))
    if not (bands := frozenset(words) - {"AND", "OR"}):
        raise ValueError(f"{quoted(text)} names no band, such as S or X")
    return bands
