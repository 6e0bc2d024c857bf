import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cashflows.static import (
    average_life,
    full_price_from_yield,
    level_pay_flows,
    smm_with_same_life,
    yield_from_full_price,
    yield_risk,
)
from prepay.speeds import PSA

TIMES = 15 / 360 + np.arange(480) / 12
terms = st.one_of(st.sampled_from([1, 2, 480]), st.integers(1, 480))
speeds = st.one_of(st.sampled_from([0.0, 0.9, 1.0]), st.floats(0, 0.2))


def pieces(wam, smm, gross=0.065):
    flows = level_pay_flows(gross, 0.06, wam, np.full(wam, smm))
    principal = flows.scheduled + flows.prepaid
    return {"PO": principal, "IO": flows.interest, "whole": principal + flows.interest}


def test_balances_and_payments_match_matlabs_mbspassthrough_example():
    flows = level_pay_flows(0.08125, 0.08125, 357, PSA(100).smm(3 + np.arange(357)))
    assert (1e5 * flows.balance[[1, 2, 3, 10, 15]]).round().tolist() == [99866, 99715, 99548, 97900, 96230]
    payments = 1e5 * (flows.scheduled + flows.interest)[[0, 1, 2, 9, 13]]
    assert payments.round(4).tolist() == [743.9671, 743.4693, 742.8468, 735.0139, 727.8383]


@given(st.floats(0, 0.3), terms, st.integers(0, 1000))
def test_principal_sums_to_the_balance(gross, wam, seed):
    flows = level_pay_flows(gross, gross, wam, np.random.default_rng(seed).random(wam) ** 8)
    still_to_pay = np.cumsum((flows.scheduled + flows.prepaid)[::-1])[::-1]
    assert np.min(flows) >= 0
    assert flows.balance[0] == pytest.approx(1, abs=1e-15)
    np.testing.assert_allclose(still_to_pay, flows.balance, atol=1e-13)


@given(terms, speeds, st.floats(-0.9, 3), st.sampled_from(["whole", "IO", "PO"]))
def test_price_is_the_discounted_sum_and_yield_is_its_inverse(wam, smm, rate, piece):
    cash = pieces(wam, smm)[piece]
    price = np.sum(cash / (1 + rate / 2) ** (2 * TIMES[:wam]))
    assert full_price_from_yield(TIMES, cash, rate) == pytest.approx(price, rel=1e-11)
    assert yield_from_full_price(TIMES, cash, price) == pytest.approx(rate, abs=1e-10)


def test_an_io_that_vanishes_at_a_fast_speed_still_has_a_yield():
    cash = pieces(480, 0.5)["IO"]
    rate = yield_from_full_price(TIMES, cash, 0.3)
    assert -2 < rate < -1.9
    assert full_price_from_yield(TIMES, cash, rate) == pytest.approx(0.3, rel=1e-9)


@pytest.mark.parametrize(("cash", "price"), [(0.0, 1.0), (0.1, 0.0), (0.1, -1.0)])
def test_there_is_no_yield_without_cash_or_a_positive_price(cash, price):
    assert math.isnan(yield_from_full_price(TIMES, np.full(12, cash), price))


@given(terms, speeds, st.floats(-0.02, 0.2))
def test_duration_and_convexity_match_finite_differences(wam, smm, rate):
    cash, step = pieces(wam, smm)["whole"], 1e-4
    down, base, up = (full_price_from_yield(TIMES, cash, rate + shift) for shift in (-step, 0, step))
    risk = yield_risk(TIMES, cash, rate)
    assert risk.modified_duration == pytest.approx((down - up) / (2 * step * base), rel=1e-5)
    assert risk.convexity == pytest.approx((down + up - 2 * base) / (step**2 * base), rel=1e-4)


@given(st.integers(2, 480), speeds)
def test_a_constant_speed_is_recovered_from_its_average_life(wam, smm):
    principal = pieces(wam, smm)["PO"]
    life = average_life(TIMES, principal)
    assert life == pytest.approx(np.dot(TIMES[:wam], principal))
    assert smm_with_same_life(0.065, wam, TIMES, life) == pytest.approx(smm, abs=1e-10)


def test_a_one_month_pool_has_a_lifetime_speed_of_zero():
    assert smm_with_same_life(0.065, 1, TIMES, TIMES[0]) == 0


def test_too_few_speeds_are_refused():
    with pytest.raises(ValueError, match="an SMM for each month"):
        level_pay_flows(0.06, 0.05, 12, np.zeros(11))
