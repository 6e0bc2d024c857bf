"""Published figures are from the BMA/SIFMA Standard Formulas (1999): $100 million of new 8% 30-year loans."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cashflows.defaults import default_flows
from cashflows.static import level_pay_flows
from prepay.speeds import PSA, SDA

AGE = np.arange(360)

# SF-22 to SF-37, in dollars: months 1, 13, 60, 120 and 360, then the total where one is printed.
CASH_FLOW_A = {
    "performing": [97934244, 76203943, 28288335, 7766959, 0],
    "new_defaults": [1000000, 778161, 288958, 79388, 0, 47576640],
    "in_foreclosure": [999329, 10453093, 3880385, 1065414, 0],
    "expected_amortisation": [67098, 64118, 33903, 15029, 577, 5510477],
    "prepaid": [999329, 777591, 288656, 79255, 0, 47527662],
    "amortisation_from_defaults": [671, 7666, 4053, 1797, 0, 614780],
    "actual_amortisation": [66427, 56453, 29850, 13233, 577, 4895697],
    "expected_interest": [666667, 589936, 219063, 60185, 4],
    "interest_lost": [6667, 76349, 28351, 7789, 0],
    "actual_interest": [660000, 513587, 190712, 52396, 4],
    "recovery": [0, 791646, 293702, 80543, 0, 37446547],
    "loss": [0, 200000, 74530, 20625, 7, 9515314],
    "liquidated": [0, 991646, 368232, 101168, 7, 46961860],
}
CASH_FLOW_B = {
    "performing": [99906219, 96685496, 65098221, 36902132, 0],
    "new_defaults": [1667, 21063, 32948, 932, 0, 2776019],
    "in_foreclosure": [1666, 147113, 413725, 32329, 0],
    "expected_amortisation": [67098, 71246, 68966, 62781, 46596, 21208767],
    "prepaid": [25018, 321121, 513897, 291172, 0, 76052023],
    "amortisation_from_defaults": [1, 108, 432, 55, 0, 36809],
    "actual_amortisation": [67097, 71138, 68534, 62726, 46596, 21171958],
    "expected_interest": [666667, 648178, 440875, 248622, 311],
    "interest_lost": [11, 992, 3004, 249, 0],
    "actual_interest": [666656, 647185, 437871, 248374, 311],
    "recovery": [0, 1320, 29054, 3918, 0, 2184008],
    "loss": [0, 333, 7373, 1003, 1, 555201],
    "liquidated": [0, 1653, 36426, 4921, 1, 2739209],
}
# SF-20, in percent of the original balance: by PSA, at 50, 100, ..., 300 SDA.
CUMULATIVE_DEFAULTS = {
    100: [1.56, 3.09, 4.59, 6.08, 7.53, 8.97],
    125: [1.47, 2.92, 4.35, 5.76, 7.14, 8.51],
    150: [1.40, 2.78, 4.13, 5.47, 6.79, 8.08],
    175: [1.33, 2.64, 3.93, 5.20, 6.45, 7.69],
    200: [1.26, 2.51, 3.74, 4.95, 6.14, 7.32],
    250: [1.15, 2.28, 3.40, 4.50, 5.59, 6.66],
    300: [1.05, 2.08, 3.10, 4.11, 5.10, 6.08],
    400: [0.88, 1.74, 2.60, 3.45, 4.29, 5.12],
    500: [0.74, 1.48, 2.21, 2.93, 3.64, 4.35],
}


def standard_pool(smm, mdr):
    return default_flows(0.08, 0.08, 360, smm, mdr, severity=0.2, months_to_liquidation=12)


@pytest.mark.parametrize(
    ("smm", "mdr", "published"),
    [(np.full(360, 0.01), np.full(360, 0.01), CASH_FLOW_A), (PSA(150).smm(AGE), SDA(100).mdr(AGE), CASH_FLOW_B)],
    ids=["A", "B"],
)
def test_sifma_cash_flows_match_to_the_dollar(smm, mdr, published):
    for name, column in standard_pool(smm, mdr)._asdict().items():
        dollars = [round(1e8 * value) for value in (*column[[0, 12, 59, 119, 359]], column.sum())]
        assert dollars[: len(published[name])] == published[name], name


@pytest.mark.parametrize("psa", CUMULATIVE_DEFAULTS)
def test_cumulative_defaults_match_sifma_sf20(psa):
    totals = [standard_pool(PSA(psa).smm(AGE), SDA(sda).mdr(AGE)).new_defaults.sum() for sda in range(50, 301, 50)]
    assert [round(100 * total, 2) for total in totals] == CUMULATIVE_DEFAULTS[psa]


@given(st.integers(1, 480), st.integers(0, 36), st.floats(0, 1), st.floats(0, 1), st.floats(0, 1))
def test_every_dollar_is_paid_or_lost(wam, lag, smm, mdr, severity):
    flows = default_flows(
        0.07, 0.06, wam, np.full(wam, smm), np.full(wam, mdr), severity=severity, months_to_liquidation=lag
    )
    gone = np.cumsum(flows.expected_amortisation + flows.prepaid + flows.recovery + flows.loss)
    assert np.min(flows) >= 0
    assert gone[-1] == pytest.approx(1)
    np.testing.assert_allclose(flows.performing + flows.in_foreclosure, 1 - gone, atol=1e-12)


def test_without_defaults_the_flows_are_the_level_pay_ones():
    smm = PSA(200).smm(AGE)
    flows, plain = standard_pool(smm, np.zeros(360)), level_pay_flows(0.08, 0.08, 360, smm)
    np.testing.assert_allclose([flows.expected_amortisation, flows.prepaid, flows.expected_interest], plain[1:])
