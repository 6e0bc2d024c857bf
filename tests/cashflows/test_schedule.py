from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cashflows.product import product_from_name
from cashflows.schedule import accrued, days_360, payment_dates, yield_times

UMBS = product_from_name("UMBS30")
days = st.dates(date(1990, 1, 1), date(2060, 1, 1))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2026-01-31", "2026-02-25", 25),
        ("2026-01-30", "2026-03-31", 60),
        ("2026-01-01", "2026-01-31", 30),
        ("2026-02-28", "2026-03-25", 25),
        ("2024-02-28", "2024-03-25", 27),
        ("2024-02-29", "2024-03-25", 25),
        ("2026-02-28", "2026-02-28", 0),
        ("2025-12-15", "2027-01-15", 390),
    ],
)
def test_month_ends_follow_the_30_360_rules(start, end, expected):
    assert days_360(date.fromisoformat(start), date.fromisoformat(end)) == expected


@pytest.mark.parametrize(("name", "delay"), [("G1SF30", 14), ("G2SF30", 19), ("UMBS30", 24), ("GOLD30", 14)])
def test_actual_delays_match_sifma_sf44(name, delay):
    times = yield_times(product_from_name(name), date(2026, 3, 1), 3)
    np.testing.assert_allclose(360 * times, [30 + delay, 60 + delay, 90 + delay])


def test_projected_dates_cross_the_year_and_keep_weekends():
    saturday = date(2023, 11, 25)
    assert payment_dates(UMBS, date(2023, 10, 31), 3) == (saturday, date(2023, 12, 25), date(2024, 1, 25))


@given(days)
def test_times_are_the_day_counts_to_the_payment_dates(settle):
    expected = [days_360(settle, day) / 360 for day in payment_dates(UMBS, settle, 14)]
    np.testing.assert_allclose(yield_times(UMBS, settle, 14), expected)


@given(days)
def test_interest_accrues_from_the_first_of_the_month(settle):
    assert accrued(0.072, settle) == pytest.approx(0.0002 * days_360(settle.replace(day=1), settle))


def test_changing_one_callers_times_does_not_reach_the_next():
    yield_times(UMBS, date(2026, 3, 1), 2)[:] = 0
    assert yield_times(UMBS, date(2026, 3, 1), 2)[1] == pytest.approx(84 / 360)
