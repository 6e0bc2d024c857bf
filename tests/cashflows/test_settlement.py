import csv
import pickle
from datetime import date

import pytest

from cashflows.product import product_from_name
from cashflows.settlement import SettlementCalendar, notification_day, settlement_class

UMBS30, UMBS15, G2SF30, G2SF40 = map(product_from_name, ["UMBS30", "UMBS15", "G2SF30", "G2SF40"])
CALENDAR = SettlementCalendar.built_in()


def test_classes_follow_program_and_term():
    names = ["UMBS30", "GOLD30", "UMBS20", "UMBS15", "G2SF15", "UMBS10", "G1SF30", "G2SF30", "G2SF40"]
    assert "".join(settlement_class(product_from_name(name)) for name in names) == "AAABBBCCD"


def test_each_class_has_its_own_day():
    assert [CALENDAR.date_in(product, 2027, 1).day for product in (UMBS30, UMBS15, G2SF30, G2SF40)] == [14, 19, 21, 25]


def test_the_table_holds_every_date_of_its_source(real_data):
    rows = csv.DictReader((real_data / "checks" / "sifma_settlement_dates.csv").read_text().splitlines())
    assert set(CALENDAR.dates) == {
        (name.upper(), date(int(row["year"]), int(row["month"]), int(row[f"class_{name}"])))
        for row in rows
        for name in "abcd"
        if row[f"class_{name}"]
    }


def test_notice_skips_weekends_and_holidays():
    assert notification_day(date(2026, 11, 12)) == date(2026, 11, 9)  # Veterans Day
    assert notification_day(date(2026, 10, 13)) == date(2026, 10, 8)  # a weekend and Columbus Day


@pytest.mark.parametrize(
    ("on", "settle"),
    [("2026-11-09", "2026-11-12"), ("2026-11-10", "2026-12-10"), ("2026-12-31", "2027-01-14")],
)
def test_the_front_month_rolls_after_notification_day(on, settle):
    assert CALENDAR.next_after(UMBS30, date.fromisoformat(on)) == date.fromisoformat(settle)


def test_beyond_the_table_the_error_shows_how_to_extend_it():
    with pytest.raises(ValueError, match=r"class A\) in 2028-01.*2025-01 to 2027-12.*--settlement-dates"):
        CALENDAR.next_after(UMBS30, date(2027, 12, 20))


def test_a_month_before_the_table_is_not_taken_for_its_first():
    with pytest.raises(ValueError, match="in 2025-03"):
        CALENDAR.next_after(G2SF30, date(2025, 3, 3))


def test_extending_adds_and_replaces_in_a_copy():
    longer = CALENDAR.extended({(2028, 1, "a"): 13, (2027, 12, "A"): 14})
    assert longer.next_after(UMBS30, date(2027, 12, 20)) == date(2028, 1, 13)
    assert [calendar.date_in(UMBS30, 2027, 12).day for calendar in (CALENDAR, longer)] == [13, 14]
    assert pickle.loads(pickle.dumps(longer)) == longer


@pytest.mark.parametrize(
    ("days", "cause"),
    [
        ({(2028, 2, "A"): 30}, "not a date"),
        ({(2028, 1): 13}, "not a date"),
        ({(2028, 1, "E"): 13}, "classes are"),
        ({(2028, 1, "A"): 15}, "Saturday"),
    ],
)
def test_an_impossible_entry_is_refused(days, cause):
    with pytest.raises(ValueError, match=cause):
        CALENDAR.extended(days)
