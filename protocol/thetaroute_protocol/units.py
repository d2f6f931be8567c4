"""Reads times and shares as people type them. Each function gives None for what it cannot read."""

import math
import re
from fractions import Fraction

_NUMBER = r"((?:[0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,2})?)"
# These are exact, so that 1100ms is the same float as 1.1s.
SECONDS_IN = {
    "h": Fraction(3600),
    "min": Fraction(60),
    "s": Fraction(1),
    "ms": Fraction(1, 1000),
    "us": Fraction(1, 1_000_000),
}


def seconds_in(text: str) -> float | None:
    """A bare 20 could be meant as seconds or as milliseconds, so only 0 needs no unit."""
    if match := re.fullmatch(rf"{_NUMBER} ?({'|'.join(SECONDS_IN)})", text):
        return float(Fraction(match[1]) * SECONDS_IN[match[2]])
    return 0.0 if text == "0" else None


def seconds_in_option(text: str) -> float | None:
    """Reads the value of a command's option, in which a bare number means seconds."""
    try:
        return float(text)
    except ValueError:
        return seconds_in(text)


def share_in(text: str) -> float | None:
    """Reads a share from 0 to 1, written as 0.05 or as 5%."""
    if match := re.fullmatch(rf"{_NUMBER} ?(%?)", text):
        share = Fraction(match[1]) / (100 if match[2] else 1)
        return float(share) if share <= 1 else None
    return None


def number_in(text: str) -> float | None:
    """Reads a finite number of either sign."""
    is_number = re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text)
    return float(text) if is_number and math.isfinite(float(text)) else None
