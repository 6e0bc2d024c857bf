"""The facts of Gan (2009), sections II, V and VII. The media effect is off, so that only self-selection is at work."""

import numpy as np
import pytest

from cashflows.pool import Pool
from prepay.economy import Economy, Rates, month_number
from prepay.loans import loans_of_pools
from prepay.self_selection.portrait import portrait
from tests.prepay.histories import history_of, model_with, replayed, steps

QUIET = {
    "multiplier.media": 0,
    "multiplier.burst": 0,
    "offer.capacity": 0,
    "offer.capacity_credit": 0,
    "blend.backlog": 0,
}
NO_SATO = {"offer.sato_kept": 0, "multiplier.sato": 0, "multiplier.points": 0, "credit.lockout_sato": 0}


def second_wave(trough, level, model, **pool):
    """Refinancing four months into a second wave, after three years at the first trough and a pause."""
    rates = steps((12, 6.0), (36, trough), (4, 6.5), (4, level))
    return replayed(rates, model, hpa=0, **pool)["refinancing"].iloc[-1]


def test_a_cohort_speeds_up_sharply_only_once_rates_fall_below_its_earlier_trough():
    model = model_with(QUIET)

    def pickup(trough, start):
        return second_wave(trough, start - 0.2, model) - second_wave(trough, start, model)

    above, below = pickup(5.5, 5.75), pickup(5.5, 5.35)
    assert below > 2.5 * above
    # The same fall in rates moves a cohort whose trough was deeper far less: it is the trough that is remembered.
    assert pickup(4.9, 5.35) < 0.5 * below


def test_two_coupons_speeds_cross_only_after_a_new_low():
    model = model_with(QUIET | NO_SATO | {"thresholds.chance_decay": 0.6})

    def higher_less_lower(level):
        return second_wave(5.6, level, model, wac=6.5) - second_wave(5.6, level, model, wac=6.0)

    assert all(higher_less_lower(level) > 0 for level in (6.2, 6.0, 5.8, 5.6))
    assert higher_less_lower(4.0) < 0


def test_burnout_steepens_the_s_curve_rather_than_scaling_it():
    model, pool = model_with(QUIET), Pool(product="UMBS30", coupon=5.5, wac=6, wala=48, wam=312, loan_size=300_000)
    future = Rates(*np.broadcast_to(np.array([0.06, 0.054, 0.04, 0.04])[:, None, None], (4, 312, 1)))
    economy = Economy.of(history_of(steps((12, 6.0), (36, 5.4))), future)
    drawn = portrait(model, loans_of_pools([pool], month_number(2030, 1)), economy)
    left = np.interp([0.4, 1.0, 2.5], drawn.rate_gaps, drawn.cpr_today / np.maximum(drawn.cpr_at_origination, 1e-9))
    assert left[0] < 0.5 < left[1] < left[2]
    assert drawn.density_today[-1] > drawn.density_at_origination[-1]
    assert drawn.density_today.sum() < drawn.density_at_origination.sum() < 1


def test_a_cohort_far_in_the_money_burns_out_as_equation_18_says():
    """With one chance q for all who ever refinance, a share s of them, the speed is q m s / (1 - s + s left)."""
    flat = {"thresholds.chance_decay": 0, "thresholds.cure": 0, "thresholds.median": 3, "thresholds.shape": 7}
    model = model_with(QUIET | flat | {"multiplier.ramp": 3, "multiplier.elasticity": 5, "attributes.size_tilt": 0})
    table = replayed(steps((40, 3.0)), model, wac=7.0, before=3.0)
    chance = model.values["thresholds.chance"] / 100 * table["terms_multiplier"].to_numpy()
    share = table["refinancing"].iloc[3] / 100 / chance[3]
    left = share * np.cumprod(1 - chance[3:-1])
    assert table["refinancing"].iloc[4:].to_numpy() / 100 == pytest.approx(
        chance[4:] * left / (1 - share + left), rel=1e-4
    )
    assert share < 1 - model.values["thresholds.never"]


def test_curing_restores_a_burnt_out_cohort_at_its_monthly_pace():
    def after_rest(cure, trough):
        rates = steps((36, trough), (4, 9.0), (60, 9.0), (4, 5.2))
        model = model_with(QUIET | {"thresholds.cure": cure, "thresholds.chance": 8})
        return (
            replayed(rates, model, hpa=0)["refinancing"].iloc[-1]
            / replayed(np.r_[np.full(100, 9.0), rates[-4:]], model, hpa=0)["refinancing"].iloc[-1]
        )

    assert after_rest(0, 4.5) < 0.5
    assert after_rest(4, 4.5) == pytest.approx(1, abs=0.96**64)
