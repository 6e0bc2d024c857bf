"""Salomon Brothers' populations of slow to fast refinancers (Hayre and Rajan, appendix B), on the coupon ratio.

The pool refinances at the populations' average speed (equation A1), and the faster ones leave sooner (A2). In a
refinancing wave borrowers migrate to the next faster population.

Known weakness: each population has its own elbow, which can make convexity ripple from coupon to coupon.
"""

# ruff: noqa: E501
from collections.abc import Mapping
from typing import Annotated as A
from typing import NamedTuple

from cashflows.compiled import inline
from prepay.challengers.borrowing import MEDIA_AND_ELASTICITY, parameter_groups
from prepay.challengers.challenger import SHAREABLE, Challenger, Rows, as_locked, challenger_kernel, coupon_ratio
from prepay.dials import Dials
from prepay.economy import Floats
from prepay.loans import Records
from prepay.parameters import Spec
from prepay.self_selection.paths import elastic_ramp

RATIO, SLOW, MEDIUM, FAST = 0, 2, 3, 4  # Rows of the state; the lagged ratio takes two.
MOST_LEAVING = 0.9


# fmt: off
class Populations(NamedTuple):
    fast_share: A[float, Spec(0.25, 0.12, 0, 1, "share", "fast refinancers among new loans")]
    medium_share: A[float, Spec(0.6, 0.2, 0, 1, "share", "medium refinancers among the rest")]
    slow_speed: A[float, Spec(1, 0.7, 0, 10, "percent a month", "top speed of the slow refinancers")]
    medium_speed: A[float, Spec(3.5, 2, 0.5, 20, "percent a month", "top speed of the medium refinancers")]
    fast_speed: A[float, Spec(9, 4, 2, 40, "percent a month", "top speed of the fast refinancers")]
    slow_middle: A[float, Spec(1.35, 0.12, 1, 1.9, "ratio", "coupon ratio at which the slow reach half their top speed")]
    medium_middle: A[float, Spec(1.25, 0.1, 1, 1.7, "ratio", "the same for the medium")]
    fast_middle: A[float, Spec(1.15, 0.08, 1, 1.5, "ratio", "the same for the fast")]
    slow_width: A[float, Spec(0.6, 0.2, 0.15, 1.4, "ratio", "range of ratios over which the slow go from no refinancing to their top speed")]
    medium_width: A[float, Spec(0.45, 0.15, 0.15, 1.2, "ratio", "the same for the medium")]
    fast_width: A[float, Spec(0.3, 0.1, 0.15, 1, "ratio", "the same for the fast")]


class Response(NamedTuple):
    fifteen: A[float, Spec(0.15, 0.1, 0, 0.6, "share", "weight of the 15-year rate in a 30-year loan's ratio")]
    earlier: A[float, Spec(0.3, 0.3, 0, 1, "share", "weight of the ratio two months ago, against last month's")]
    elasticity: A[float, Spec(2, 2, 0, 20, "per unit of ratio", "shortening of the age ramp as the ratio rises above 1")]
    migration: A[float, Spec(0.3, 0.4, 0, 5, "percent a month", "borrowers who move to the next faster population in a calm market")]
    media_migration: A[float, Spec(3, 3, 0, 30, "percent a month", "further migration at the height of a wave")]
# fmt: on


@inline
def s_curve(ratio: float, middle: float, width: float) -> float:
    """From 0 to 1, level at both ends."""
    x = min(max(0.5 + (ratio - middle) / width, 0.0), 1.0)
    return x * x * (3 - 2 * x)


@challenger_kernel
def _follow(
    terms: Records,
    own: Records,
    market: Records,
    coefficients: tuple[Populations, Response],
    state: Floats,
    speeds: Floats,
) -> None:
    p, r = coefficients
    for month in range(len(own)):
        t, o, here = terms[month], own[month], market[month]
        for lane in range(state.shape[1]):
            today = coupon_ratio(o.wac, here.mortgage_30[lane], here.mortgage_15[lane], o.weight_15, o.elbow)
            ratio = as_locked(state, RATIO, lane, today, r.earlier)
            scale = t.multiplier * elastic_ramp(t.ramp, r.elasticity, ratio - 1) / 100
            of_slow = scale * p.slow_speed * s_curve(ratio, p.slow_middle, p.slow_width / o.steepness)
            of_medium = scale * p.medium_speed * s_curve(ratio, p.medium_middle, p.medium_width / o.steepness)
            of_fast = scale * p.fast_speed * s_curve(ratio, p.fast_middle, p.fast_width / o.steepness)
            slow, medium, fast = state[SLOW, lane], state[MEDIUM, lane], state[FAST, lane]
            speeds[0, month, lane] = t.refi_scale * (slow * of_slow + medium * of_medium + fast * of_fast)

            slow *= 1 - min(t.burnout * of_slow, MOST_LEAVING)
            medium *= 1 - min(t.burnout * of_medium, MOST_LEAVING)
            fast *= 1 - min(t.burnout * of_fast, MOST_LEAVING)
            per_survivor = 1 / (slow + medium + fast)
            migrating = (r.migration + r.media_migration * here.wave[lane]) / 100
            state[SLOW, lane] = per_survivor * slow * (1 - migrating)
            state[MEDIUM, lane] = per_survivor * (medium + migrating * (slow - medium))
            state[FAST, lane] = per_survivor * (fast + migrating * medium)


class Propensity(Challenger):
    parameter_type = parameter_groups(
        shared=("*",),
        without=(
            *("offer.[!s]*", "offer.sato_kept", "offer.size_*", "blend.*", "thresholds.*"),
            *MEDIA_AND_ELASTICITY,
            *("*elbow", "*tilt", "ginnie.conventional"),
        ),
        populations=Populations,
        response=Response,
    )
    uses_rate_sheet = True
    name = "propensity"
    dials = frozenset(Dials.model_fields)
    follow = _follow
    own_causes = ("refinancing",)
    shared_causes = SHAREABLE

    @property
    def coefficients(self) -> tuple[Populations, Response]:
        return self.parameters.populations, self.parameters.response

    @property
    def at_origination(self) -> tuple[float, ...]:
        p = self.parameters.populations
        rest = 1 - p.fast_share
        return 1.0, 1.0, rest * (1 - p.medium_share), rest * p.medium_share, p.fast_share

    def own_terms(self, rows: Rows) -> Mapping[str, Floats]:
        return {**rows.ratio_terms(self.parameters.response.fifteen), "steepness": rows.dial("steepness")}
