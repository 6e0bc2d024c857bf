"""FactSet's model (Mieczkowski): one S-curve on the dollar incentive from the rate sheet, times a burnout multiplier.

The multiplier falls with the refinancing that the model itself has projected, and cures, faster as the loans age.
There is no media effect, and loan size and credit score act through the incentive alone.

Known weakness: burnout lowers the whole curve alike, so a new low in rates finds no fresh borrowers.
"""

# ruff: noqa: E501
from collections.abc import Mapping
from typing import Annotated as A
from typing import NamedTuple

from prepay.challengers.borrowing import MEDIA_AND_ELASTICITY, parameter_groups
from prepay.challengers.challenger import SHAREABLE, Challenger, Rows, as_locked, challenger_kernel
from prepay.dials import Dials
from prepay.economy import Floats
from prepay.loans import Records
from prepay.parameters import Spec
from prepay.self_selection.paths import elastic_ramp, incentive
from prepay.self_selection.standing import logistic

INCENTIVE, BURNOUT = 0, 2  # Rows of the state; the lagged incentive takes two.


# fmt: off
class SCurve(NamedTuple):
    top: A[float, Spec(4, 2, 0.5, 25, "percent a month", "refinancing speed of a fresh pool with ample incentive")]
    middle: A[float, Spec(5, 3, -3, 25, "points", "incentive at half that speed")]
    width: A[float, Spec(2, 1, 0.7, 10, "points", "width of the curve (logistic)")]
    earlier: A[float, Spec(0.3, 0.3, 0, 1, "share", "weight of the incentive two months ago, against last month's")]
    elasticity: A[float, Spec(0.5, 0.5, 0, 5, "per 10 points", "shortening of the age ramp with incentive")]


class Burnout(NamedTuple):
    power: A[float, Spec(0.7, 0.5, 0, 4, "exponent", "the multiplier follows the factor left by refinancing, to this power")]
    cure: A[float, Spec(0.5, 0.7, 0, 8, "percent a month", "pace at which a new loan's multiplier returns to 1")]
    cure_age: A[float, Spec(0.5, 0.7, 0, 8, "percent a month", "rise in that pace over 10 years of age")]
# fmt: on


@challenger_kernel
def _follow(
    terms: Records, own: Records, market: Records, coefficients: tuple[SCurve, Burnout], state: Floats, speeds: Floats
) -> None:
    curve, p = coefficients
    for month in range(len(own)):
        t, o, here = terms[month], own[month], market[month]
        for lane in range(state.shape[1]):
            today = incentive(t, here.mortgage_30[lane], here.mortgage_15[lane], here.wave[lane])
            points = as_locked(state, INCENTIVE, lane, today, curve.earlier)
            willing = curve.top / 100 * logistic(o.steepness * (points - curve.middle) / curve.width)
            leaving = (
                willing * t.multiplier * elastic_ramp(t.ramp, curve.elasticity / 10, points) * state[BURNOUT, lane]
            )
            speeds[0, month, lane] = t.refi_scale * leaving
            left = state[BURNOUT, lane] * max(1 - p.power * t.burnout * leaving, 0.0)
            state[BURNOUT, lane] = left + o.cure * (1 - left)


class DollarSCurve(Challenger):
    parameter_type = parameter_groups(
        shared=("*",),
        without=(
            *("blend.lag_*", "blend.backlog", "thresholds.*", "attributes.*"),
            *MEDIA_AND_ELASTICITY,
        ),
        s_curve=SCurve,
        burnout=Burnout,
    )
    uses_rate_sheet = True
    name = "rate-sheet"
    dials = frozenset(Dials.model_fields)
    follow = _follow
    own_causes = ("refinancing",)
    shared_causes = SHAREABLE
    at_origination = (0.0, 0.0, 1.0)

    @property
    def coefficients(self) -> tuple[SCurve, Burnout]:
        return self.parameters.s_curve, self.parameters.burnout

    def own_terms(self, rows: Rows) -> Mapping[str, Floats]:
        p = self.parameters.burnout
        return {
            "steepness": rows.dial("steepness"),
            "cure": (p.cure + p.cure_age * rows.loans.months["age"] / 120) / 100,
        }
