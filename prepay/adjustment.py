"""A pool's own adjustment, from its past speeds (Gan 2009, section VIII).

The pool's history is replayed with its known attributes, so only what they leave unexplained is attributed to the
pool. That goes into a tilt of its density and multipliers, not into a scaling of future speeds: a pool that paid fast
because its borrowers had low thresholds has since burnt out the more for it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from cashflows.pool import Adjustment
from prepay.dials import AT_REST
from prepay.economy import Floats
from prepay.loans import Loans
from prepay.model import Model, measured

# How far real pools are taken to differ, as standard deviations of the logs of the three adjustments. By judgement.
POOL_SPREAD = np.array([0.25, 0.5, 0.15])
# The model misses every pool by about this share in any one month, which no number of loans averages away.
MONTHLY_MISS = 0.15


def adjustment_of(
    model: Model[Any, Any],
    conditions: Any,
    loans: Loans,
    rows: NDArray[np.int64],
    smm: Floats,
    counts: Floats,
    payoffs_only: NDArray[np.bool_],
) -> Adjustment:
    """The most probable adjustment of one cohort, given its `smm` and loan `counts` in `rows` of `loans.months`.

    Payoffs among n loans are a Poisson count, so few loans say little and the result stays near no adjustment.
    """

    def speeds(distance: Floats) -> Floats:
        traits = loans.traits.copy()
        for name, value in zip(Adjustment._fields, np.exp(distance * POOL_SPREAD), strict=True):
            traits[name] = value
        causes = model.causes(model.cohorts(loans._replace(traits=traits), conditions, AT_REST), conditions)[rows]
        return measured(causes, payoffs_only)

    expected = speeds(np.zeros(3))
    if np.array_equal(expected, speeds(np.ones(3))):
        raise ValueError(f"the {model.name} model has no adjustment for a pool's own speeds")
    noise = np.sqrt(expected / counts + (MONTHLY_MISS * expected) ** 2)
    step = 0.01 * np.eye(3)

    def residuals(distance: Floats) -> Floats:
        return np.concatenate([(speeds(distance) - smm) / noise, distance])

    def jacobian(distance: Floats) -> Floats:
        here = residuals(distance)
        return np.column_stack([(residuals(distance + move) - here) / 0.01 for move in step])

    solution = least_squares(residuals, np.zeros(3), jacobian, ftol=1e-5)
    if not solution.success:
        raise ValueError(f"the pool's adjustment did not converge: {solution.message}")
    return Adjustment(*np.exp(solution.x * POOL_SPREAD).round(4).tolist())
