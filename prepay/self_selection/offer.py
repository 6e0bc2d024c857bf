"""The refinancing that a cohort would be offered, apart from the market rate (the FactSet paper's rate sheet)."""

from typing import NamedTuple

from cashflows.compiled import inline
from prepay.self_selection.fees import FeeTables, look_up
from prepay.self_selection.layout import Record
from prepay.self_selection.parameters import Credit, Ginnie
from prepay.self_selection.standing import Origin, Standing, credit_fee, government_spread, logistic

CANCELLATION_LTV = 0.78
HARP_FEE_CAP = 0.0075
# An FHA borrower needs about 15% of equity before a conventional loan is the cheaper one.
CONVENTIONAL_LTV, CONVENTIONAL_LTV_WIDTH = 0.85, 0.05


class Route(NamedTuple):
    """One way to refinance, as decimals of the balance."""

    spread: float  # Over the market rate.
    upfront: float
    insurance_saved: float  # A year.


@inline
def harp_relief(traits: Record, origin: Origin, today: Record, fees: FeeTables, p: Credit) -> float:
    """How much of the lock-out HARP lifts."""
    if traits.ginnie or not today.harp or origin.month >= fees.programs.harp_loans_before:
        return 0.0
    return float(p.harp_relief + (1 - p.harp_relief) * min(max(today.harp_months / p.harp_rollout, 0.0), 1.0))


@inline
def private_insurance(fees: FeeTables, traits: Record, ltv: float) -> float:
    return look_up(fees.pmi, int(traits.term > 240), traits.fico, ltv)


@inline
def conventional_route(
    loan: Record, traits: Record, now: Standing, today: Record, fees: FeeTables, relief: float
) -> Route:
    """Rising equity cures fees and ends insurance; falling equity brings both, unless HARP waives them."""
    fee = credit_fee(fees, today.fee_era, traits, now.ltv, 1.0)
    fee -= relief * max(fee - HARP_FEE_CAP, 0.0)
    if loan.loan_size * now.factor >= today.surcharge_from:
        fee += today.surcharge
    paid = 0.0 if traits.ginnie else private_insurance(fees, traits, traits.ltv * now.factor)
    saved = paid - private_insurance(fees, traits, now.ltv)
    return Route(fee / fees.programs.points_per_percent, 0.0, saved - relief * min(saved, 0.0))


@inline
def fha_premium_paid(
    loan: Record, traits: Record, origin: Origin, now: Standing, then: Record, fees: FeeTables
) -> float:
    """The annual premium of the loan's own day, for as long as its day's rules keep it."""
    premium = then.fha_annual if traits.term > 180 else then.fha_annual_15
    if origin.month >= fees.programs.fha_for_life_from:
        paying = 1.0 if loan.age < 132 else min(max((traits.ltv - 0.85) / 0.1, 0.0), 1.0)  # 11 years up to 90 LTV.
    elif loan.age < 60 and traits.term > 180:
        paying = 1.0
    else:
        paying = min(max(0.5 + (traits.ltv * now.factor - CANCELLATION_LTV) / 0.1, 0.0), 1.0)
    return float(premium * paying)


@inline
def fha_streamline(
    loan: Record, traits: Record, origin: Origin, then: Record, today: Record, fees: FeeTables, paid: float
) -> Route:
    """A new upfront premium less the refund of the old one, and today's annual premium for the old."""
    programs = fees.programs
    upfront, annual = today.fha_upfront, today.fha_annual if traits.term > 180 else today.fha_annual_15
    if today.fha_concession and origin.month < programs.concession_loans_before:
        upfront, annual = programs.concession_upfront, min(programs.concession_annual, annual)
    refund = then.fha_upfront * (0.80 - 0.02 * loan.age) if loan.age < 36 else 0.0
    return Route(programs.fha_spread, max(upfront - refund, 0.0), paid - annual)


@inline
def government_route(
    loan: Record, traits: Record, origin: Origin, now: Standing, then: Record, today: Record, fees: FeeTables, p: Ginnie
) -> Route:
    """The blend of VA's rate reduction, FHA's streamline, and FHA to conventional for those with the equity."""
    paid = fha_premium_paid(loan, traits, origin, now, then, fees)
    streamline = fha_streamline(loan, traits, origin, then, today, fees, paid)
    conventional = conventional_route(loan, traits, now, today, fees, 0.0)
    fha = 1 - traits.va_share
    leave = fha * p.conventional * logistic((CONVENTIONAL_LTV - now.ltv) / CONVENTIONAL_LTV_WIDTH)
    stay = fha - leave
    return Route(
        spread=government_spread(fees, traits) + leave * (conventional.spread - streamline.spread),
        upfront=traits.va_share * fees.programs.va_funding_fee + stay * streamline.upfront,
        insurance_saved=stay * streamline.insurance_saved + leave * (paid + conventional.insurance_saved),
    )
