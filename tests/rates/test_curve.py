import pickle
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from rates.curve import Curve
from rates.tenor import Tenor

TODAY = date(2026, 11, 6)
QUOTES = {"1M": 0.04, "6M": 0.042, "1Y": 0.043, "2Y": 0.045, "5Y": 0.046, "10Y": 0.0485, "20Y": 0.053, "30Y": 0.0525}


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1WK", "1W"), ("18MO", "18M"), ("12 Mo", "1Y"), ("1.5 Month", "6W"), ("1.5y", "18M"), ("O/N", "1D")],
)
def test_terms_are_read_as_publishers_spell_them(text, expected):
    assert str(Tenor.parse(text)) == expected


@pytest.mark.parametrize("text", ["", "10", "0Y", "1.3Y", "10X", "500Y", "1Y6M"])
def test_what_is_not_a_term_is_refused(text):
    with pytest.raises(ValueError, match="term"):
        Tenor.parse(text)


def test_sofr_discount_factors_match_the_vendors(real_data):
    quotes = pd.read_csv(real_data / "markets/2026-03-18/curve.csv")
    curve = Curve.from_quotes(
        date(2026, 3, 18), "sofr", dict(zip(quotes.term, (quotes.bid + quotes.ask) / 200, strict=True))
    )
    vendor = pd.read_csv(real_data / "checks/sofr_discount_factors_2026-03-18.csv")
    vendor = vendor[~vendor.date.isin(["2026-03-27", "2038-03-20"])]  # 1W and 12Y appear mistyped
    assert len(vendor) == 30
    ours = [curve.discount(date.fromisoformat(day)) for day in vendor.date]
    assert ours == pytest.approx(list(vendor.discount_factor), abs=5e-6)


@pytest.mark.parametrize("years", [1, 2, 5, 10, 20, 30])
def test_treasury_par_bonds_are_worth_par(years):
    curve = Curve.from_quotes(TODAY, "treasury", QUOTES)
    days = [(pd.Timestamp(TODAY) + pd.DateOffset(months=6 * k)).date() for k in range(1, 2 * years + 1)]
    coupons = QUOTES[f"{years}Y"] / 2 * sum(curve.discount(day) for day in days)
    assert coupons + curve.discount(days[-1]) == pytest.approx(1, abs=1e-10)


def test_a_bill_earns_simple_interest():
    assert Curve.from_quotes(TODAY, "treasury", QUOTES).discount(date(2026, 12, 6)) == pytest.approx(
        1 / (1 + 0.04 * 30 / 365)
    )


@pytest.mark.parametrize("rate", [-0.04, -0.01, 0.0, 0.05, 0.2, 0.23])
def test_a_flat_par_curve_compounds_semiannually_and_extends_past_its_last_quote(rate):
    curve = Curve.flat(TODAY, rate)
    assert curve.zero_rate(60) == pytest.approx(2 * np.log1p(rate / 2), abs=2e-4)
    assert curve.par_rate(10) == pytest.approx(rate, abs=2e-4)


def test_dates_years_and_arrays_give_the_same_factor():
    curve, day = Curve.from_quotes(TODAY, "sofr", QUOTES), TODAY + timedelta(days=730)
    assert curve.discount(TODAY) == 1
    assert curve.discount(day) == curve.discount(2.0) == curve.discount(np.array([[2.0]]))[0, 0]
    assert curve.discount(np.array([day], dtype="datetime64[D]"))[0] == pytest.approx(curve.discount(day))
    assert pickle.loads(pickle.dumps(curve)).discount(day) == curve.discount(day)


def test_a_shift_is_linear_between_its_points_and_flat_outside():
    curve = Curve.from_quotes(TODAY, "treasury", QUOTES)
    moves = np.subtract(curve.shifted([(10, 0.008), (2, 0.0)]).quotes, curve.quotes)
    assert moves == pytest.approx([0, 0, 0, 0, 0.003, 0.008, 0.008, 0.008])


@pytest.mark.parametrize("kind", ["sofr", "treasury"])
@pytest.mark.parametrize(
    "day", [date(2024, 2, 29), date(2025, 8, 31), date(2025, 12, 25), date(2025, 12, 31), date(1985, 3, 1)]
)
def test_weekends_holidays_and_month_ends_bootstrap(kind, day):
    curve = Curve.from_quotes(day, kind, {"1D": 0.04, "1W": 0.04, **QUOTES})
    assert curve.par_rate(10) == pytest.approx(0.0485, abs=3e-4)


def test_quotes_that_no_curve_reprices_are_an_error():
    with pytest.raises(ValueError, match="no treasury curve"):
        Curve.from_quotes(TODAY, "treasury", {"10Y": 0.01, "20Y": 0.01, "30Y": 0.3})


def test_threads_do_not_share_or_disturb_quantlibs_date():
    before = ql.Settings.instance().evaluationDate
    days = [TODAY + timedelta(days=100 + 31 * k) for k in range(12)]
    with ThreadPoolExecutor(4) as pool:
        curves = list(pool.map(lambda day: Curve.from_quotes(day, "sofr", QUOTES), days))
    assert [curve.par_rate(2) for curve in curves] == pytest.approx([0.0451] * 12, abs=1e-4)
    assert ql.Settings.instance().evaluationDate == before
