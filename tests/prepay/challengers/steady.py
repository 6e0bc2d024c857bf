"""A pool's projected speeds in an economy whose rates stay where they are put."""

import numpy as np

from cashflows.pool import Pool
from prepay.dials import Dials
from prepay.economy import Economy, Rates, month_number
from prepay.loans import loans_of_pools
from prepay.model import CAUSES

NOW = month_number(2026, 1)  # So row k of a projection is calendar month k + 1.
MONTHS = 490


def economy(rate, rate_15=None, past=None):
    """Percent. `rate` may be [month, path]; history is at `past`, by default the first of those rates."""
    future = np.broadcast_to(rate, (MONTHS, np.shape(rate)[-1] if np.ndim(rate) else 1)) / 100
    before = np.full((NOW, 1), future[0, 0] if past is None else past / 100)
    gap = 0.0 if rate_15 is None else (rate - rate_15) / 100
    return Economy(
        Rates(before, before - gap, before, before),
        Rates(future, future - gap, future, future),
        house_prices=np.ones(NOW + MONTHS),
        cpi=np.full(NOW + MONTHS, 322.0),
    )


def pool(wac=7.0, wala=60, product="UMBS30", **more):
    fields = {"wam": int(product[-2:]) * 12 - wala, "loan_size": 300_000, **more}
    return Pool(product=product, coupon=wac, wac=wac, wala=wala, **fields)


def projected(model, pool, economy, **dials):
    """SMM by cause, from the valuation month on."""
    conditions = model.conditions(economy)
    cohorts = model.cohorts(loans_of_pools([pool], NOW), conditions, Dials(**dials))
    return dict(zip(CAUSES, model.causes(cohorts, conditions)[-pool.wam :].T, strict=True))


def on_paths(model, pool, many, **dials):
    """Total SMM[month, path], as the engine gets it."""
    one = Economy(many.past, Rates(*(rates[:, :1] for rates in many.future)), many.house_prices, many.cpi)
    cohorts = model.cohorts(loans_of_pools([pool], NOW), model.conditions(one), Dials(**dials))
    smm = np.full((pool.wam, many.paths), np.nan, np.float32)
    model.fill(cohorts, 0, model.conditions(many), smm)
    return smm
