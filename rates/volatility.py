"""At-the-money normal swaption volatilities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from rates.tenor import Tenor

HIGHEST_VOLATILITY = 0.1


class SwaptionQuote(NamedTuple):
    expiry: Tenor
    tenor: Tenor
    volatility: float  # a decimal a year: 85 bp is 0.0085


@dataclass(frozen=True)
class VolatilityMatrix:
    """Normal volatilities of annual Act/360 swap rates. The matrix may have holes."""

    quotes: tuple[SwaptionQuote, ...]

    def __post_init__(self) -> None:
        if not self.quotes:
            raise ValueError("the volatility matrix has no quotes")
        seen = set()
        for expiry, tenor, volatility in self.quotes:
            if (expiry, tenor) in seen:
                raise ValueError(f"the {expiry} into {tenor} swaption is quoted twice")
            seen.add((expiry, tenor))
            if not 0 <= volatility <= HIGHEST_VOLATILITY:
                raise ValueError(
                    f"the {expiry} into {tenor} volatility of {volatility * 1e4:g} bp is not between 0 and "
                    f"{HIGHEST_VOLATILITY * 1e4:g} bp"
                )
        ordered = sorted(self.quotes, key=lambda quote: (quote.expiry.years, quote.tenor.years))
        object.__setattr__(self, "quotes", tuple(ordered))

    @staticmethod
    def from_quotes(quotes: Mapping[tuple[str, str], float]) -> VolatilityMatrix:
        """From decimals by expiry and tenor: `{("1Y", "10Y"): 0.0085}`."""
        return VolatilityMatrix(
            tuple(SwaptionQuote(Tenor.parse(e), Tenor.parse(t), float(quote)) for (e, t), quote in quotes.items())
        )

    @staticmethod
    def flat(volatility: float) -> VolatilityMatrix:
        """One volatility over the expiries and tenors that the fit uses."""
        expiries, tenors = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y"), ("2Y", "3Y", "5Y", "7Y", "10Y")
        return VolatilityMatrix.from_quotes({(e, t): volatility for e in expiries for t in tenors})

    def shifted(self, shift: float) -> VolatilityMatrix:
        """Every quote plus `shift`, stopping at zero."""
        return replace(self, quotes=tuple(q._replace(volatility=max(q.volatility + shift, 0.0)) for q in self.quotes))
