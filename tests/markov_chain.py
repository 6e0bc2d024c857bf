"""Zipkin's valuation of a pass-through: backward recursion on a birth-and-death chain of interest rates.

It uses nothing of the project's: no paths, no closed-form bond price and no waterfall. The short rate is x + phi(t),
where x is the chain and phi makes it reprice the curve, so it tends to the Hull-White model as the states get closer.
"""

from datetime import date
from functools import cache

import numpy as np
from scipy.linalg import expm

STATES = np.linspace(-0.18, 0.18, 241)
TODAY = len(STATES) // 2


@cache
def discounted_transitions(reversion, volatility, years):
    """[i, j]: the value in state i of 1 paid after `years` if the chain is then in state j, discounted at x alone."""
    step = STATES[1] - STATES[0]
    jitter, pull = volatility**2 / (2 * step**2), reversion * STATES / (2 * step)
    generator = np.diag((jitter - pull)[:-1], 1) + np.diag((jitter + pull)[1:], -1)
    return expm((generator - np.diag(generator.sum(axis=1) + STATES)) * years)


def chain_price(discount, as_of, reversion, volatility, smm, *, wac, coupon, wam, spread=0.0, principal=1.0):
    """Full price per 100 of a Ginnie Mae I pool, which pays on the 15th. Rates are decimals.

    `discount(years)` is today's curve. `smm(ten_year)` is a month's speed from the 10-year par rate on its 15th, or
    today in the first month. The holder gets the share `principal` of the principal.
    """
    months = range(12 * as_of.year + as_of.month, 12 * as_of.year + as_of.month + wam)
    days = np.array([0] + [(date(month // 12, month % 12 + 1, 15) - as_of).days for month in months])
    times = days / 365
    steps = [discounted_transitions(reversion, volatility, gap / 365) for gap in np.diff(days)]

    state_prices = [np.eye(len(STATES))[TODAY]]
    for step in steps:
        state_prices.append(state_prices[-1] @ step)
    by_phi = [discount(time) / prices.sum() for time, prices in zip(times, state_prices, strict=True)]
    bonds = [np.ones(len(STATES))]
    for _ in range(20):
        bonds.append(discounted_transitions(reversion, volatility, 0.5) @ bonds[-1])
    bonds = np.array(bonds[1:])

    value = np.zeros(len(STATES))  # Of 1 of balance, in each state.
    for month in reversed(range(wam)):
        later = discount(times[month] + np.arange(1, 21) / 2) / (bonds @ state_prices[month])
        zeros = bonds * (later / by_phi[month])[:, None]
        prepaid = smm(2 * (1 - zeros[-1]) / zeros.sum(axis=0))
        scheduled = wac / 12 / ((1 + wac / 12) ** (wam - month) - 1)
        left = (1 - scheduled) * (1 - prepaid)
        cash = coupon / 12 + principal * (1 - left)
        shared = by_phi[month + 1] / by_phi[month] * np.exp(-spread * (times[month + 1] - times[month]))
        value = shared * (cash * steps[month].sum(axis=1) + left * (steps[month] @ value))
    return 100 * value[TODAY]
