"""Cohorts of loans, month by month from origination, packed in flat arrays for the models."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cashflows.pool import STATES, Pool

Records = NDArray[np.void]

STATE_CODES = ("", *sorted(STATES))  # The first stands for a mix of states.

# What a pool is taken to hold where it does not say, in the pool's own units.
CONVENTIONAL = {"fico": 750.0, "ltv": 76.0, "investor_share": 6.0, "refi_share": 35.0, "va_share": 0.0}
GOVERNMENT = {"fico": 695.0, "ltv": 95.0, "investor_share": 0.0, "refi_share": 35.0, "va_share": 35.0}

# Fixed for a cohort. Shares and the LTV are decimals, `term` is in months, and `state` indexes STATE_CODES.
TRAITS = np.dtype(
    [
        ("term", "f8"),
        ("ginnie", "?"),
        ("state", "i8"),
        *((name, "f8") for name in CONVENTIONAL),
        ("refi_multiplier", "f8"),
        ("density_tilt", "f8"),
        ("turnover_multiplier", "f8"),
    ],
    align=True,
)
# At the start of each month. `month` indexes the economy's timeline, `wac` is a decimal, `loan_size` is at origination.
MONTHS = np.dtype([("month", "i8"), ("age", "f8"), ("remaining", "f8"), ("wac", "f8"), ("loan_size", "f8")])


class Loans(NamedTuple):
    """Cohort `i` has `traits[i]` and the consecutive months `months[start[i]:start[i + 1]]`, from origination."""

    start: NDArray[np.int64]
    traits: Records
    months: Records

    def months_of(self, cohort: int) -> Records:
        return self.months[self.start[cohort] : self.start[cohort + 1]]


def typical_attributes(pool: Pool) -> dict[str, float]:
    return GOVERNMENT if pool.conventions.is_ginnie else CONVENTIONAL


def traits_of(pools: Sequence[Pool]) -> Records:
    return np.array([_traits(pool) for pool in pools], dtype=TRAITS)


def _traits(pool: Pool) -> tuple[float, ...]:
    product = pool.conventions
    fico, *percents = (
        typical if (given := getattr(pool, name)) is None else given
        for name, typical in typical_attributes(pool).items()
    )
    state = STATE_CODES.index(pool.state or "")
    return (product.term, product.is_ginnie, state, fico, *(value / 100 for value in percents), *pool.adjustment)


def loans_of_pools(pools: Sequence[Pool], now: int) -> Loans:
    """Each pool from origination to maturity. `wac`, `wala`, `wam` and `loan_size` must be set, as of month `now`."""
    wala, wam, wac, size = np.array([(pool.wala, pool.wam, pool.wac, pool.loan_size) for pool in pools], float).T
    lengths = (wala + wam).astype(np.int64)
    start = np.concatenate([[0], np.cumsum(lengths)])
    age = np.arange(start[-1]) - np.repeat(start[:-1], lengths)
    months = np.empty(start[-1], MONTHS)
    months["age"] = age
    months["month"] = age + np.repeat(now - wala.astype(np.int64), lengths)
    months["remaining"] = np.repeat(lengths, lengths) - age
    months["wac"] = np.repeat(wac / 100, lengths)
    months["loan_size"] = np.repeat(size, lengths)
    return Loans(start, traits_of(pools), months)
