"""Agency programs, their payment delays, and the names that desks use for them."""

import re
from dataclasses import dataclass
from functools import lru_cache

# Day of the month after the accrual month on which investors are paid: the actual delay is one day less.
PAYMENT_DAY = {"UMBS": 25, "GOLD": 15, "G1SF": 15, "G2SF": 20}
LONGEST_TERM_YEARS = 40

_ALIASES = {
    "FNCL": "UMBS30", "FNCT": "UMBS20", "FNCI": "UMBS15", "FNCN": "UMBS10", "FNCK": "UMBS30", "FNCJ": "UMBS15",
    "FRCL": "UMBS30", "FRCT": "UMBS20", "FRCI": "UMBS15", "FRCN": "UMBS10",
    "FGLMC": "GOLD30", "FGTW": "GOLD20", "FGCI": "GOLD15",
    "GNSF": "G1SF30", "GNJO": "G1SF15", "G2SF": "G2SF30", "G2JO": "G2SF15", "G1SF": "G1SF30",
}  # fmt: skip
_PROGRAM_ALIASES = {
    "FNMA": "UMBS", "FN": "UMBS", "FGLMC": "GOLD", "GNSF": "G1SF", "GNMAI": "G1SF", "GNMAII": "G2SF",
    "GNMA1": "G1SF", "GNMA2": "G2SF",
}  # fmt: skip
_OUT_OF_SCOPE = {
    "an ARM": r"ARM|HYBRID|^(FNAR|FMAR|FMRA|G2AR|GNAR)",
    "a CMO": r"CMO|REMIC|^(FNR|FHR|GNR)\d*$",
    "multifamily": r"MULTIFAM|CMBS|DUS|^MF|PROJECT|^GNPL",
}


@dataclass(frozen=True, slots=True)
class Product:
    """A program and the loans' original term."""

    program: str
    years: int

    @property
    def name(self) -> str:
        return f"{self.program}{self.years}"

    @property
    def term(self) -> int:
        """Months."""
        return 12 * self.years

    @property
    def payment_day(self) -> int:
        return PAYMENT_DAY[self.program]

    @property
    def is_ginnie(self) -> bool:
        return self.program in ("G1SF", "G2SF")


@lru_cache(maxsize=1024)
def product_from_name(name: str) -> Product:
    """Read `UMBS30`, `g2sf 15` or a desk's alias such as `FNCL`; anything else is a ValueError that says what it is."""
    key = re.sub(r"[\s_-]", "", name.upper())
    programs = "|".join(sorted([*PAYMENT_DAY, *_PROGRAM_ALIASES], key=len, reverse=True))
    match = re.fullmatch(rf"({programs})(\d\d?)(?:Y|YR|YEAR)?", _ALIASES.get(key, key))
    if match and 1 <= int(match[2]) <= LONGEST_TERM_YEARS:
        return Product(_PROGRAM_ALIASES.get(match[1], match[1]), int(match[2]))
    for kind, pattern in _OUT_OF_SCOPE.items():
        if re.search(pattern, key):
            raise ValueError(f"product {name!r} is {kind}; only fixed-rate single-family pass-throughs are valued")
    raise ValueError(
        f"product {name!r} is unknown; write UMBS, GOLD, G1SF or G2SF with a term of up to {LONGEST_TERM_YEARS} years, "
        "as in UMBS30, or an alias such as FNCL"
    )
