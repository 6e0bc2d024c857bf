"""The other causes, before any path acts on them: turnover, cash-out, paying down, defaults and buyouts."""

import math

from cashflows.compiled import inline
from prepay.loans import CONVENTIONAL
from prepay.self_selection.layout import Record
from prepay.self_selection.parameters import SelfSelectionParameters, Turnover
from prepay.self_selection.standing import Origin, Standing, logistic

PERCENT_A_YEAR = 1 / 1200  # As SMM.
USUAL_REFI_SHARE = CONVENTIONAL["refi_share"] / 100
# Half a pool's borrowers are under water at a pool LTV of 100, and one in ten at 85.
EQUITY_WIDTH = 0.07
# Government loans start with little equity by design, so the same LTV holds back fewer of their borrowers.
GOVERNMENT_LTV_ALLOWANCE = 0.12


@inline
def seasoning(age: float, refi_share: float, sato: float, gain: float, dial: float, p: Turnover) -> float:
    """From 0 to 1: sooner for refinanced loans and rising prices, later where points were paid."""
    log_pace = p.seasoning_refi * (refi_share - USUAL_REFI_SHARE) + p.points * sato + p.seasoning_gain * gain
    log_progress = math.log(dial * (age + 0.5) / p.seasoning) + log_pace
    return 1 - math.exp(-math.exp(p.seasoning_shape * log_progress))


@inline
def effective_ltv(traits: Record, now: Standing) -> float:
    return now.ltv - (GOVERNMENT_LTV_ALLOWANCE if traits.ginnie else 0.0)


@inline
def set_moving(
    out: Record,
    loan: Record,
    traits: Record,
    origin: Origin,
    now: Standing,
    today: Record,
    underwater: float,
    seasoning_dial: float,
    p: SelfSelectionParameters,
) -> None:
    """Turnover and cash-out with no lock-in, and the lock-in of each per unit of rate gap."""
    t, c = p.turnover, p.cash_out
    seasoned = seasoning(loan.age, traits.refi_share, origin.sato, now.gain, seasoning_dial, t)
    log_type = t.size * origin.size + t.fico * origin.fico + t.short_term * origin.shortness
    log_type += p.ginnie.turnover if traits.ginnie else 0.0
    level = t.level * PERCENT_A_YEAR * math.exp(log_type) * today.moving_season * today.closings
    out.turnover = level * seasoned * (1 - t.negative_equity * underwater)

    # What a mover gives up, against the price of the next house (Hayre and Rajan, equations 1 and 2).
    given_up = now.slope * now.ltv / traits.ltv
    assumable = 1 + p.ginnie.assumability * min(now.ltv, 1.0) if traits.ginnie else 1.0
    out.lock_in = t.lock_in * given_up * assumable
    out.cash_out_lock_in = c.lock_in * given_up
    out.note_rate = loan.wac

    with_equity = logistic((c.equity_ltv / 100 - effective_ltv(traits, now)) / EQUITY_WIDTH)
    log_type = c.boom * (today.house_price_growth - 0.04) + c.fico * origin.fico
    log_type += p.ginnie.cash_out if traits.ginnie else 0.0
    out.cash_out = (
        c.level * PERCENT_A_YEAR * math.exp(log_type) * with_equity * min(loan.age / 12, 1.0) * today.closings
    )


@inline
def set_paying_down(out: Record, traits: Record, now: Standing, p: SelfSelectionParameters) -> None:
    """Extra principal grows as a loan amortises, and a small balance is often paid off whole."""
    d = p.paydown
    scale = PERCENT_A_YEAR * (p.ginnie.curtailment if traits.ginnie else 1.0)
    out.curtailment = scale * (d.curtailment + d.curtailment_late * (1 - now.factor) ** 2)
    out.payoff = scale * d.payoff / (1 + (now.real_balance / d.payoff_balance) ** 2)


@inline
def set_defaulting(
    out: Record,
    loan: Record,
    traits: Record,
    origin: Origin,
    today: Record,
    underwater: float,
    p: SelfSelectionParameters,
) -> None:
    """The agencies repay a defaulted loan at par. Ginnie Mae's servicers choose when, and hurry over premiums."""
    d, g = p.default, p.ginnie
    if traits.ginnie:
        credit = math.exp(g.buyout_fico * origin.fico - g.buyout_age * loan.age / 120)
        rate = g.buyout * today.delinquency * credit * min(loan.age / g.buyout_ramp, 1.0)
        rate += d.level * d.underwater * underwater * min(loan.age / d.ramp, 1.0)
    else:
        rate = d.level * math.exp(d.fico * origin.fico) * (1 + d.underwater * underwater) * min(loan.age / d.ramp, 1.0)
    out.default = rate * PERCENT_A_YEAR
    out.buyout_premium = 100 * g.buyout_premium if traits.ginnie else 0.0
