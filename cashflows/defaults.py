"""Cash flows with defaults, by the SIFMA Standard Formulas, where the servicer advances principal and interest."""

from typing import NamedTuple

import numpy as np

from cashflows.amortisation import scheduled_factors
from cashflows.static import Array


class DefaultFlows(NamedTuple):
    """Per 1 of today's face, by month. `performing` and `in_foreclosure` are closing balances.

    With advances, investors receive `expected_amortisation`, `prepaid`, `recovery` and `expected_interest`.
    """

    performing: Array
    new_defaults: Array
    in_foreclosure: Array
    expected_amortisation: Array
    prepaid: Array
    amortisation_from_defaults: Array
    actual_amortisation: Array
    expected_interest: Array
    interest_lost: Array
    actual_interest: Array
    recovery: Array
    loss: Array
    liquidated: Array


def default_flows(
    gross: float, net: float, wam: int, smm: Array, mdr: Array, *, severity: float, months_to_liquidation: int
) -> DefaultFlows:
    """Defaults take `mdr` of the opening performing balance; prepayments take `smm` of it, net of amortisation.

    A defaulted loan amortises on advances until it is liquidated, so none defaults within `months_to_liquidation` of
    maturity. The loss is `severity` of the balance at default, and at most the balance at liquidation.
    """
    if wam < 1 or min(len(smm), len(mdr)) < wam:
        raise ValueError("a pool needs at least one month left, and an SMM and a default rate for each month")
    factors = scheduled_factors(gross, wam)
    opening, paid_down = factors[:-1], -np.diff(factors)
    mdr = np.where(np.arange(wam) < wam - months_to_liquidation, mdr[:wam], 0.0)
    smm = np.minimum(smm[:wam], 1 - mdr)

    # Shares of today's loans. Every loan still in the pool has the scheduled balance, whatever its state.
    performing_after = np.cumprod(np.maximum(1 - mdr - smm, 0.0), dtype=np.float64)
    performing = _delayed(performing_after, 1, fill=1.0)
    defaulting = performing * mdr
    leaving = _delayed(defaulting, months_to_liquidation)
    waiting = np.arange(wam) < months_to_liquidation
    foreclosed_after = np.asarray(np.convolve(defaulting, waiting)[:wam], dtype=np.float64)
    foreclosed = _delayed(foreclosed_after, 1)

    liquidated = leaving * opening
    loss = np.minimum(severity * _delayed(defaulting * opening, months_to_liquidation), liquidated)
    interest = opening * net / 12
    return DefaultFlows(
        performing=performing_after * factors[1:],
        new_defaults=defaulting * opening,
        in_foreclosure=foreclosed_after * factors[1:],
        expected_amortisation=(performing - defaulting + foreclosed_after) * paid_down,
        prepaid=performing * smm * factors[1:],
        amortisation_from_defaults=foreclosed_after * paid_down,
        actual_amortisation=(performing - defaulting) * paid_down,
        expected_interest=(performing + foreclosed) * interest,
        interest_lost=(defaulting + foreclosed) * interest,
        actual_interest=(performing - defaulting) * interest,
        recovery=liquidated - loss,
        loss=loss,
        liquidated=liquidated,
    )


def _delayed(series: Array, months: int, fill: float = 0.0) -> Array:
    return np.concatenate([np.full(min(months, len(series)), fill), series])[: len(series)]
