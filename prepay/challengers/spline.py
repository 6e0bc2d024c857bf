"""Beyondbond's product of splines (Hong 2005), and the Wharton model, which is that product on piecewise linear bases.

    discount = rate(C/R) x age x season
    premium  = rate(C/R) x age x season x burnout(S) x issue year x expense
    SMM      = discount + premium + share x max(premium at the 15-year rate - premium, 0)

C/R is the coupon ratio. S, the synthetic factor, is what would be left of the pool if only refinancing took loans out.
The sum follows the paper's worked example, and the premium part is the product in its appendix.

Known weakness: nothing is known beyond the last knots, where every curve is flat.
"""

# ruff: noqa: E501
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated as A
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import rel_entr

from prepay.challengers.bases import Basis, read
from prepay.challengers.borrowing import CURTAILMENT_AND_DEFAULT, monthly, parameter_groups
from prepay.challengers.challenger import Challenger, Rows, as_locked, challenger_kernel, coupon_ratio
from prepay.economy import EPOCH, Floats
from prepay.loans import Records
from prepay.parameters import Spec
from prepay.self_selection.standing import REFERENCE_CPI
from prepay.speeds import smm_from_cpr

RATIO, RATIO_15, REFINANCED = 0, 2, 4  # Rows of the state; a lagged ratio takes two. REFINANCED is 1 - S.
DISCOUNT, PREMIUM = 0, 1
MIDDLE_RATIO = 1.2  # The steepness dial turns the premium curve about this.
MOST_REFINANCING = 0.9
USUAL_SMM = 0.01

# fmt: off
BASES = {
    "discount_rate": Basis("the discount part", "ratio_{:03}", (0.4, 0.6, 0.8, 1.0), (0.2, 0.2, 0.2), 0.15, 1, 100),
    "discount_age": Basis("the discount part", "month_{}", (0, 6, 12, 30, 60, 120), (1.2, 0.5, 0.3, 0.1, 0.05), 0.4, 1),
    "premium_rate": Basis("the premium part", "ratio_{:03}", (0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.45, 1.7, 2.1), (1, 1.2, 1.2, 0.7, 0.4, 0.2, 0.1, 0.05), 0.4, 1, 100),
    "premium_age": Basis("the premium part", "month_{}", (0, 4, 8, 14, 30, 60, 120), (1.5, 0.6, 0.3, 0, 0, 0), 0.4),
    "burnout": Basis("the premium part", "refinanced_{}", (0, 0.15, 0.3, 0.5, 0.7, 0.9), (-0.1, -0.1, -0.15, -0.2, -0.2), 0.2, -1, 100),
    "issue_year": Basis("the premium part", "year_{}", (2006, 2009, 2012, 2015, 2018, 2021), (0, 0, 0, 0, 0), 0.15),
    "expense": Basis("the premium part", "loan_size_{}k", (60, 120, 240, 400, 700), (0.3, 0.3, 0.2, 0.1), 0.25, 1),
}


class Level(NamedTuple):
    discount: A[float, Spec(-3.3, 0.7, -8, 2, "log of percent SMM", "the discount part at the first knot of each of its curves")]
    premium: A[float, Spec(-6.5, 1, -14, 2, "log of percent SMM", "the premium part at the first knot of each of its curves")]
    earlier: A[float, Spec(0.3, 0.3, 0, 1, "share", "weight of the ratio two months ago, against last month's")]


class YieldCurve(NamedTuple):
    share: A[float, Spec(0.2, 0.15, 0, 1, "share", "part of the further speed at the 15-year rate that is realised")]
# fmt: on


class Tables(NamedTuple):
    discount_rate: Floats
    premium_rate: Floats
    burnout: Floats
    earlier: float
    curve_share: float


@challenger_kernel
def _follow(terms: Records, own: Records, market: Records, tables: Tables, state: Floats, speeds: Floats) -> None:
    discount_rate, premium_rate, burnout, earlier, curve_share = tables
    for month in range(len(own)):
        o, here = own[month], market[month]
        for lane in range(state.shape[1]):
            rate_30, rate_15 = here.mortgage_30[lane], here.mortgage_15[lane]
            ratio = as_locked(state, RATIO, lane, coupon_ratio(o.wac, rate_30, rate_15, o.weight_15, o.elbow), earlier)
            ratio_15 = as_locked(state, RATIO_15, lane, coupon_ratio(o.wac, rate_30, rate_15, 1.0, o.elbow), earlier)
            at_30 = read(premium_rate, MIDDLE_RATIO + o.steepness * (ratio - MIDDLE_RATIO))
            at_15 = read(premium_rate, MIDDLE_RATIO + o.steepness * (ratio_15 - MIDDLE_RATIO))
            gone = state[REFINANCED, lane]
            premium = (at_30 + curve_share * max(at_15 - at_30, 0.0)) * o.premium * read(burnout, gone)
            premium = min(premium, MOST_REFINANCING)
            state[REFINANCED, lane] = gone + (1 - gone) * min(o.burnout * premium, 1.0)
            speeds[DISCOUNT, month, lane] = o.discount * read(discount_rate, ratio)
            speeds[PREMIUM, month, lane] = o.refi * premium


def _groups(*bases: str, **more: type[Any]) -> type[Any]:
    return parameter_groups(
        CURTAILMENT_AND_DEFAULT,
        (),
        level=Level,
        **{name: BASES[name].parameters() for name in bases},
        **more,
        discount_season=monthly([1.0] * 12, "the discount part in this month"),
        premium_season=monthly([1.0] * 12, "the premium part in this month"),
    )


class Wharton(Challenger):
    """All factors are fitted at once by least squares, and not one after another on sorted data as Kang and Zenios did."""

    parameter_type = _groups("discount_rate", "discount_age", "premium_rate", "premium_age", "burnout")
    name = "wharton"
    dials = frozenset({"prepay", "turnover", "refi", "seasoning", "elbow", "steepness", "amplitude", "burnout"})
    follow = _follow
    own_causes = ("turnover", "refinancing")
    shared_causes = ("curtailment", "default")
    at_origination = (1.0, 1.0, 1.0, 1.0, 0.0)
    cubic: ClassVar[bool] = False

    @cached_property
    def coefficients(self) -> Tables:
        p = self.parameters
        discount, premium, burnout = (BASES[name].table(getattr(p, name), self.cubic) for name in Tables._fields[:3])
        return Tables(discount, premium, burnout, p.level.earlier, self._curve_share())

    def own_terms(self, rows: Rows) -> Mapping[str, Floats]:
        p, months = self.parameters, rows.loans.months
        calendar_month, age = months["month"] % 12, months["age"]
        discount = self._factor("discount_age", age * rows.dial("seasoning")) * np.take(
            p.discount_season, calendar_month
        )
        premium = self._factor("premium_age", age) * np.take(p.premium_season, calendar_month) * self._loan_terms(rows)
        return {
            **rows.ratio_terms(),
            **{name: rows.dial(name) for name in ("steepness", "burnout")},
            "discount": np.exp(p.level.discount) / 100 * discount * rows.dial("turnover") * rows.dial("prepay"),
            "premium": np.exp(p.level.premium) / 100 * premium * rows.dial("amplitude"),
            "refi": rows.dial("refi") * rows.dial("prepay"),
        }

    def _factor(self, name: str, points: Floats) -> Floats:
        return BASES[name].at(points, getattr(self.parameters, name), self.cubic)

    def _curve_share(self) -> float:
        return 0.0

    def _loan_terms(self, rows: Rows) -> Floats | float:
        return 1.0


class Spline(Wharton):
    parameter_type = _groups(*BASES, yield_curve=YieldCurve)
    name = "spline"
    cubic = True

    def misses(self, predicted: Floats, actual: Floats) -> Floats:
        """Signed binomial deviance residuals of SMM, so that least squares maximises the balance-weighted likelihood.

        They are scaled to match CPR points at a usual speed. A negative realised speed counts as zero.
        """
        expected = np.clip(smm_from_cpr(predicted / 100), 1e-9, 1 - 1e-9)
        seen = smm_from_cpr(np.clip(actual / 100, 0, 1))
        deviance = 2 * np.maximum(rel_entr(seen, expected) + rel_entr(1 - seen, 1 - expected), 0)
        points = 1200 * (1 - USUAL_SMM) ** 11 * np.sqrt(USUAL_SMM * (1 - USUAL_SMM))
        return np.asarray(points * np.sign(expected - seen) * np.sqrt(deviance))

    def _curve_share(self) -> float:
        return float(self.parameters.yield_curve.share)

    def _loan_terms(self, rows: Rows) -> Floats:
        """The issue year, and closing expenses, which weigh less on a loan that is larger in today's money."""
        months = rows.loans.months
        year = (EPOCH + months["month"] - months["age"]) / 12
        thousands = months["loan_size"] / 1000 * REFERENCE_CPI / np.exp(rows.calendar["log_cpi"])[months["month"]]
        return self._factor("issue_year", year) * self._factor("expense", thousands)
