"""Level-payment amortisation, and the speed that two pool factors imply. Rates are annual decimals."""

import math

import numpy as np
from numpy.typing import NDArray

from cashflows.compiled import inline, kernel

NEGLIGIBLE_RATE = 1e-12


@inline
def scheduled_share(rate: float, remaining: float) -> float:
    """Share of the opening balance that is scheduled principal this month: r / ((1 + r)^n - 1), with r monthly."""
    if remaining <= 1:
        return 1.0
    if abs(rate) < NEGLIGIBLE_RATE:
        return 1.0 / remaining
    return rate / 12 / math.expm1(remaining * math.log1p(rate / 12))


@inline
def annuity(rate: float, months: float) -> float:
    """Present value of 1 paid at the end of each month: (1 - (1 + r)^-n) / r, with r monthly."""
    if abs(rate) < NEGLIGIBLE_RATE:
        return 1.0 * months
    return -math.expm1(-months * math.log1p(rate / 12)) / (rate / 12)


@kernel
def scheduled_factors(rate: float, wam: int) -> NDArray[np.float64]:
    """Balance per 1 today after 0, 1, ..., `wam` payments, with no prepayment."""
    # A balance is the present value of the payments left, so it builds from maturity backwards with no power.
    discount = 1.0 / (1.0 + rate / 12)
    balance = np.zeros(wam + 1)
    for month in range(wam - 1, -1, -1):
        balance[month] = (balance[month + 1] + 1.0) * discount
    return balance / np.float64(balance[0])


def scheduled_balance(opening: float, rate: float, wam: int, months: int = 1) -> float:
    """What `opening` becomes after `months` payments with no prepayment; `wam` is the term left at the start."""
    return opening * annuity(rate, max(wam - months, 0)) / annuity(rate, wam)


def smm_from_balances(scheduled: float, actual: float, months: int = 1) -> float:
    """The constant SMM that leaves `actual` where amortisation alone leaves `scheduled`. Sum each over pools."""
    if not (scheduled > 0 and actual >= 0 and months >= 1):
        raise ValueError(
            f"no speed takes a scheduled balance of {scheduled:g} to {actual:g} in {months} months; "
            "the pool must have payments left, and a balance cannot be negative"
        )
    return 1.0 - math.pow(actual / scheduled, 1 / months)


def realised_smm(opening: float, closing: float, rate: float, wam: int, months: int = 1) -> float:
    """SMM between two factors or balances; `wam` is the term left at the first. Negative if behind schedule."""
    return smm_from_balances(scheduled_balance(opening, rate, wam, months), closing, months)
