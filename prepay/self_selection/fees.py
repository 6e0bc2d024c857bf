"""The rate sheet as arrays for the kernels.

A pool is a spread of borrowers, so each grid is averaged over a normal spread of FICO and LTV about the pool's means.
That turns the sheet's steps into a smooth surface, which is tabulated once and interpolated.
"""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from cashflows.compiled import inline
from prepay.economy import Floats, month_number
from prepay.loans import STATE_CODES, Records
from prepay.rate_sheet import Grid, RateSheet, State

FICO_SPREAD, LTV_SPREAD = 35.0, 10.0
FICO_FIRST, FICO_STEP, FICO_POINTS = 500.0, 10.0, 36
LTV_STEP, LTV_POINTS = 2.5, 61

STATE = np.dtype([(name, "f8") for name in State.model_fields])


class Programs(NamedTuple):
    """Single figures of the sheet: rates and fees as decimals, dates as months of the timeline."""

    points_per_percent: float
    fha_spread: float
    va_spread: float
    va_funding_fee: float
    harp_loans_before: float
    fha_for_life_from: float
    concession_loans_before: float
    concession_upfront: float
    concession_annual: float


class FeeTables(NamedTuple):
    """Decimals. Fees are [era, FICO, LTV]; `pmi` is [term over 20 years or not, FICO, LTV]."""

    refinance: Floats
    purchase: Floats
    investor: Floats
    pmi: Floats
    states: Records
    programs: Programs


def _month(day: date) -> int:
    return month_number(day.year, day.month)


@lru_cache(maxsize=8)
def fee_tables(sheet: RateSheet) -> FeeTables:
    pmi, concession = sheet.pmi, sheet.fha.concession
    states = [tuple(sheet.states.get(code, State()).model_dump().values()) for code in STATE_CODES]
    return FeeTables(
        refinance=np.stack([_smoothed(era.refinance, era.fico, era.ltv) for era in sheet.fees]),
        purchase=np.stack([_smoothed(era.purchase or era.refinance, era.fico, era.ltv) for era in sheet.fees]),
        investor=np.stack([_smoothed((era.investor,), (), era.ltv) for era in sheet.fees]),
        pmi=np.stack([_smoothed(grid, pmi.fico, pmi.ltv) for grid in (pmi.up_to_20_years, pmi.over_20_years)]),
        states=np.array(states, STATE),
        programs=Programs(
            points_per_percent=sheet.points_per_percent,
            fha_spread=sheet.fha_spread / 100,
            va_spread=sheet.va_spread / 100,
            va_funding_fee=sheet.va_funding_fee / 100,
            harp_loans_before=float(_month(sheet.harp.loans_before)),
            fha_for_life_from=float(_month(sheet.fha.for_life_from)),
            concession_loans_before=float(_month(concession.loans_before)),
            concession_upfront=concession.upfront / 100,
            concession_annual=concession.annual / 100,
        ),
    )


def _smoothed(grid: Grid, fico_edges: Sequence[float], ltv_edges: Sequence[float]) -> Floats:
    def band_shares(means: Floats, edges: Sequence[float], spread: float) -> Floats:
        below: Floats = ndtr((np.array([-np.inf, *edges, np.inf]) - means[:, None]) / spread)
        return np.diff(below)

    by_fico = band_shares(FICO_FIRST + FICO_STEP * np.arange(FICO_POINTS, dtype=float), fico_edges, FICO_SPREAD)
    by_ltv = band_shares(LTV_STEP * np.arange(LTV_POINTS, dtype=float), ltv_edges, LTV_SPREAD)
    return np.asarray(np.einsum("fb,bc,lc->fl", by_fico, np.array(grid), by_ltv) / 100)


def enter_rate_sheet(calendar: Records, sheet: RateSheet, months: NDArray[np.int64]) -> None:
    """Write into the calendar the terms that are in force in each of `months`."""

    def era(starts: list[date]) -> NDArray[np.int64]:
        return np.maximum(np.searchsorted([_month(start) for start in starts], months, side="right") - 1, 0)

    calendar["fee_era"] = era([fees.start for fees in sheet.fees])
    premiums = np.array([(p.upfront, p.annual, p.annual_15) for p in sheet.fha.premiums]) / 100
    in_force = premiums[era([premium.start for premium in sheet.fha.premiums])]
    calendar["fha_upfront"], calendar["fha_annual"], calendar["fha_annual_15"] = in_force.T
    calendar["fha_concession"] = months >= _month(sheet.fha.concession.start)
    for surcharge in sheet.surcharges:
        charged = (months >= _month(surcharge.start)) & (months < _month(surcharge.until))
        calendar["surcharge"][charged] += surcharge.fee / 100
        calendar["surcharge_from"][charged] = surcharge.exempt_below
    harp = sheet.harp
    calendar["harp"] = (months >= _month(harp.start)) & (months < _month(harp.until))
    calendar["harp_months"] = np.arange(len(months)) - _month(harp.widened)
    calendar["harp_months"][months < _month(harp.widened)] = -1


@inline
def look_up(table: Floats, layer: int, fico: float, ltv: float) -> float:
    """Bilinear interpolation in one layer of a table; `ltv` is a decimal."""
    x = min(max((fico - FICO_FIRST) / FICO_STEP, 0.0), FICO_POINTS - 1.000001)
    y = min(100 * ltv / LTV_STEP, LTV_POINTS - 1.000001)
    i, j = int(x), int(y)
    low = table[layer, i, j] + (y - j) * (table[layer, i, j + 1] - table[layer, i, j])
    high = table[layer, i + 1, j] + (y - j) * (table[layer, i + 1, j + 1] - table[layer, i + 1, j])
    return float(low + (x - i) * (high - low))
