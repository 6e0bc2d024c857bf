"""The one waterfall: speeds on paths become discounted cash flows, and those become prices and spreads."""

import math

import numpy as np
from numpy.typing import NDArray

from cashflows.amortisation import scheduled_factors
from cashflows.compiled import ZERO, inline, kernel

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

NEWTON_STEPS = 60
# Spreads beyond plus or minus this, as a decimal, would overflow over forty years.
WIDEST_SPREAD = 15.0


@inline
def _pay_down(surviving: Singles, smm: Singles, deflator: Singles) -> tuple[float, float]:
    """Take a month's prepayments off each path; return the deflated sums of what was there and of what left."""
    opening = prepaid = ZERO
    for path in range(len(surviving)):
        leaving = surviving[path] * smm[path]
        opening += deflator[path] * surviving[path]
        prepaid += deflator[path] * leaving
        surviving[path] -= leaving
    return opening, prepaid


@kernel
def deflated_cash(
    smm: Singles,
    deflator: Singles,
    discounts: Floats,
    edges: NDArray[np.int64],
    gross: float,
    interest: float,
    principal: float,
    cash: Floats,
) -> None:
    """Write `cash[group of paths, month]` per 100 of opening face: deflated, discounted and summed over the group.

    `smm` and `deflator` are [month, path] from the first accrual month to maturity, and group g is the paths
    `edges[g]:edges[g + 1]`. The holder gets the annual rate `interest` on the balance and the share `principal` of its
    repayment. Loans amortise at `gross`; that schedule is the same on every path, so only survival is carried.
    """
    factors = scheduled_factors(gross, len(smm))
    surviving = np.ones(smm.shape[1], np.float32)
    for month in range(len(smm)):
        scheduled = factors[month] * interest / 12 + principal * (factors[month] - factors[month + 1])
        for group in range(len(cash)):
            first, last = edges[group], edges[group + 1]
            opening, prepaid = _pay_down(surviving[first:last], smm[month, first:last], deflator[month, first:last])
            paid = scheduled * opening + principal * factors[month + 1] * prepaid
            cash[group, month] = 100 * discounts[month] * paid


@kernel
def implied_spreads(cash: Floats, times: Floats, prices: Floats) -> Floats:
    """For each row, the s at which sum(cash exp(-s times)) is the price; NaN where there is none.

    The log of that sum is convex and falling in s, so Newton's method converges from any start.
    """
    spreads = np.full(len(prices), np.nan)
    for row in range(len(prices)):
        spread = 0.0
        for _ in range(NEWTON_STEPS):
            value = timed = 0.0
            for month in range(cash.shape[1]):
                if cash[row, month] > 0:
                    term = cash[row, month] * math.exp(-spread * times[row, month])
                    value += term
                    timed += term * times[row, month]
            if value <= 0 or timed <= 0 or prices[row] <= 0:
                break
            step = math.log(value / prices[row]) * value / timed
            spread = min(max(spread + step, -WIDEST_SPREAD), WIDEST_SPREAD)
            if abs(step) < 1e-7:  # The error left is of the order of its square.
                spreads[row] = spread
                break
    return spreads
