from datetime import date

import numpy as np
import pandas as pd
import pytest

from rates.history import SERIES, History, month_index

NAN = np.nan


def test_month_index_counts_calendar_months():
    assert month_index(date(2026, 1, 31)) == 2026 * 12
    assert month_index(date(2026, 1, 1)) - month_index(date(2025, 12, 31)) == 1


@pytest.mark.parametrize(
    ("name", "file", "column", "scale"),
    [
        ("mortgage_30", "pmms_weekly.csv", "pmms30", 100),
        ("mortgage_15", "pmms_weekly.csv", "pmms15", 100),
        ("treasury_2y", "DGS2.csv", "value", 100),
        ("treasury_10y", "DGS10.csv", "value", 100),
        ("house_prices", "HPIPONM226S.csv", "HPIPONM226S", 1),
        ("cpi", "CPIAUCSL.csv", "CPIAUCSL", 1),
    ],
)
def test_the_built_in_table_holds_the_publishers_monthly_means(real_data, name, file, column, scale):
    published = pd.read_csv(real_data / "history" / file, index_col=0, parse_dates=True)[column].astype(float)
    means = published.groupby(published.index.year * 12 + published.index.month - 1).mean()
    history = History.built_in()
    seen = np.flatnonzero(~np.isnan(history.observed[SERIES.index(name)]))
    assert len(seen) > 400
    expected = means[seen + history.first_month].to_numpy()
    assert getattr(history, name)[seen] * scale == pytest.approx(expected, abs=0.00051 if scale == 100 else 0.0051)


def test_a_missing_rate_keeps_its_gap_to_the_mortgage_rate():
    history = History.from_observations(
        24000, {"mortgage_30": [0.06, 0.07, NAN, 0.09, 0.05], "mortgage_15": [NAN, 0.064, NAN, 0.082, NAN]}
    )
    assert history.mortgage_30[2] == pytest.approx(0.08)
    assert history.mortgage_15 == pytest.approx([0.055, 0.064, 0.073, 0.082, 0.042])


def test_house_prices_follow_the_cpi_before_they_start_and_a_trend_after_they_end():
    history = History.from_observations(
        24000, {"mortgage_30": [0.06] * 4, "cpi": [100, NAN, 121, 121], "house_prices": [NAN, NAN, 242, NAN]}
    )
    assert history.cpi[1] == pytest.approx(110)
    assert history.house_prices == pytest.approx([200, 220, 242, 242 * 1.03 ** (1 / 12)])


@pytest.mark.parametrize("month", [1985 * 12, 2025 * 12 + 10, 2026 * 12 + 8])
def test_later_months_do_not_reach_back_through_filled_gaps(month):
    history = History.built_in()
    altered = history.observed.copy()
    altered[:, month - history.first_month :] *= 1.5
    ours = history.before(month)
    theirs = History.from_observations(history.first_month, dict(zip(SERIES, altered, strict=True))).before(month)
    assert ours.last_month == month - 1
    for name in SERIES:
        assert np.array_equal(getattr(ours, name), getattr(theirs, name))


def test_a_short_history_runs_straight_to_todays_rates():
    history = History.from_observations(2026 * 12, {"mortgage_30": [0.06], "cpi": [100.0]})
    today = dict.fromkeys(SERIES[:4], 0.07)
    past = history.bridged_to(date(2026, 5, 16), today)
    assert past.mortgage_30 == pytest.approx([0.06, 0.0625, 0.065, 0.0675], abs=2e-5)
    assert past.cpi[-1] == pytest.approx(100 * 1.025**0.25)


def test_a_history_with_gaps_or_uneven_series_is_refused():
    ones = np.ones(3)
    with pytest.raises(ValueError, match="cpi has a gap"):
        History(24000, ones, ones, ones, ones, ones, np.array([1, NAN, 1]))
    with pytest.raises(ValueError, match="one value for each month"):
        History(24000, ones, ones[:2], ones, ones, ones, ones)
    with pytest.raises(ValueError, match="nothing before 1970-01"):
        History.built_in().before(1970 * 12)
