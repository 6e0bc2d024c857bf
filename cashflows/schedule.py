"""Accrual and payment dates on the 30/360 calendar of the SIFMA Standard Formulas."""

from calendar import monthrange
from datetime import date
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cashflows.product import Product


def days_360(start: date, end: date) -> int:
    """A start on the 31st or February's last day counts as the 30th; an end on the 31st does if the start is 30."""
    if start == end:
        return 0
    ends_february = start.month == 2 and start.day == monthrange(start.year, 2)[1]
    first = 30 if ends_february else min(start.day, 30)
    last = 30 if end.day == 31 and first == 30 else end.day
    return 360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first


def accrued(coupon: float, settle: date) -> float:
    """Interest per 1 of face from the first of the month to settlement; `coupon` is a decimal."""
    return coupon * (settle.day - 1) / 360


def payment_dates(product: Product, settle: date, months: int) -> tuple[date, ...]:
    """When each accrual month is paid, starting with the month of `settle`. Weekends and holidays are not skipped."""
    return _payment_dates(product.payment_day, 12 * settle.year + settle.month, months)


def yield_times(product: Product, settle: date, months: int) -> NDArray[np.float64]:
    """30/360 years from settlement to each of `payment_dates`: evenly spaced by 1/12."""
    return _first_payment_days(product.payment_day, settle) / 360 + _twelfths(months)


@lru_cache(maxsize=4096)
def _payment_dates(day: int, first_month: int, months: int) -> tuple[date, ...]:
    return tuple(date(month // 12, month % 12 + 1, day) for month in range(first_month, first_month + months))


@lru_cache(maxsize=4096)
def _first_payment_days(day: int, settle: date) -> int:
    return days_360(settle, _payment_dates(day, 12 * settle.year + settle.month, 1)[0])


@lru_cache(maxsize=1024)
def _twelfths(months: int) -> NDArray[np.float64]:
    return np.arange(months, dtype=np.float64) / 12
