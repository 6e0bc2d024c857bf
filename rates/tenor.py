"""Terms such as 3M and 10Y, however a screen or a publisher spells them."""

import re
from typing import NamedTuple

_UNITS = {
    "D": ("d", "dy", "day", "days"),
    "W": ("w", "wk", "wks", "week", "weeks"),
    "M": ("m", "mo", "mos", "mth", "mths", "month", "months"),
    "Y": ("y", "yr", "yrs", "year", "years"),
}
_PER_YEAR = {"D": 365.0, "W": 365 / 7, "M": 12.0, "Y": 1.0}
_OVERNIGHT = ("on", "o/n", "overnight")
_PATTERN = re.compile(r"([0-9]{1,5}(?:[.,][0-9]+)?)[\s_-]*([a-z]+)\.?")
LONGEST_YEARS = 100


class Tenor(NamedTuple):
    """A whole number of days (D), weeks (W), months (M) or years (Y)."""

    length: int
    unit: str

    @staticmethod
    def parse(text: str) -> "Tenor":
        """Read `10Y`, `18MO`, `1 Wk` or `1.5 Month` (the six-week bill). Twelve months come back as one year."""
        cleaned = text.strip().lower()
        if cleaned in _OVERNIGHT:
            return Tenor(1, "D")
        match = _PATTERN.fullmatch(cleaned)
        unit = next((unit for unit, names in _UNITS.items() if match and match[2] in names), None)
        if match is None or unit is None:
            raise ValueError(f"{text!r} is not a term; write a number and a unit, as in 1W, 6M or 10Y")
        length = float(match[1].replace(",", "."))
        if unit == "Y":
            length, unit = length * 12, "M"
        elif unit == "M" and not length.is_integer():
            length, unit = length * 4, "W"
        if not length.is_integer() or not 0 < length / _PER_YEAR[unit] <= LONGEST_YEARS:
            raise ValueError(f"{text!r} is not a whole term between one day and {LONGEST_YEARS} years")
        return Tenor(int(length) // 12, "Y") if unit == "M" and length % 12 == 0 else Tenor(int(length), unit)

    @property
    def years(self) -> float:
        return self.length / _PER_YEAR[self.unit]

    def __str__(self) -> str:
        return f"{self.length}{self.unit}"
