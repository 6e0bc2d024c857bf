"""Published figures are from the BMA/SIFMA Standard Formulas (1999), by page, and match to their printed digits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from cashflows.amortisation import (
    annuity,
    realised_smm,
    scheduled_balance,
    scheduled_factors,
    scheduled_share,
    smm_from_balances,
)
from prepay.speeds import PSA, cpr_from_smm

rates = st.one_of(st.sampled_from([0.0, 1e-13, 1e-9]), st.floats(-0.01, 0.3))


def test_speed_from_two_factors_matches_sifma_sf6_and_sf7():
    opening, closing = 0.85150625, 0.84732282
    assert scheduled_factors(0.095, 359)[[15, 16]].round(8).tolist() == [0.99213300, 0.99157471]
    scheduled = scheduled_balance(opening, 0.095, 344)
    assert round(scheduled, 8) == 0.85102709
    assert round(opening * scheduled_share(0.095, 344), 8) == 0.00047916
    assert round(scheduled - closing, 8) == 0.00370427
    smm = realised_smm(opening, closing, 0.095, 344)
    assert round(100 * smm, 6) == 0.435270
    assert round(100 * cpr_from_smm(smm), 4) == 5.1000
    assert round(brentq(lambda psa: PSA(psa).smm(np.array([16]))[0] - smm, 0, 1000), 2) == 150.00


def test_average_speed_of_two_pools_matches_sifma_sf11_and_sf12():
    actual = 1e6 * 0.84732282 + 2e6 * 0.98290230
    scheduled = [scheduled_balance(1e6 * 0.86925218, 0.095, 349, 6), scheduled_balance(2e6 * 0.99950812, 0.095, 359, 6)]
    assert round(actual, 2) == 2813127.42
    assert round(sum(scheduled), 2) == 2859330.23
    smm = smm_from_balances(sum(scheduled), actual, 6)
    assert round(100 * smm, 6) == 0.271142
    assert round(100 * cpr_from_smm(smm), 4) == 3.2056

    def left_at(psa):
        return np.dot(scheduled, [np.prod(1 - PSA(psa).smm(age + np.arange(6))) for age in (11, 1)])

    assert round(brentq(lambda psa: left_at(psa) - actual, 0, 1000), 2) == 212.02


@given(rates, st.integers(1, 480))
def test_an_annuity_is_the_sum_of_its_discounted_payments(rate, months):
    assert annuity(rate, months) == pytest.approx(np.sum((1 + rate / 12) ** -np.arange(1.0, months + 1)), rel=1e-10)


@given(rates, st.integers(1, 480))
def test_monthly_shares_compound_to_the_scheduled_factors(rate, wam):
    shares = np.array([scheduled_share(rate, left) for left in range(wam, 0, -1)])
    np.testing.assert_allclose(scheduled_factors(rate, wam), [1, *np.cumprod(1 - shares)], rtol=1e-9)


def test_a_pool_behind_schedule_has_a_negative_speed():
    assert realised_smm(1.0, 1.0, 0.06, 300) < 0


def test_a_pool_in_its_last_month_has_no_speed():
    with pytest.raises(ValueError, match="payments left"):
        realised_smm(0.01, 0.0, 0.06, 1)
