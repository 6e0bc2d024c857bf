"""`roll`, `payup` and `strips`."""

import io
import json

import pandas as pd
import pytest

from mbs_oas import Engine, Pool
from tests.plain_markets import EXAMPLE, command

ROLL = ("roll", "--product", "FNCL", "--coupon", 6, "--price", "101-00")
ENGINE = Engine(EXAMPLE, paths=16)


@pytest.fixture
def run(tmp_path, capsys):
    def run(name, positions):
        EXAMPLE.save(tmp_path / "market.toml")
        (tmp_path / "p.csv").write_text(positions)
        status = command(name, tmp_path / "p.csv", "--market", tmp_path / "market.toml", "--paths", 16)
        out, err = capsys.readouterr()
        return status, pd.read_csv(io.StringIO(out), index_col="id") if out else err

    return run


def test_roll_prints_its_figures_as_text_and_as_json(capsys):
    flags = (*ROLL, "--back-price", "100-28", "--financing", 4, "--cpr", 12)
    expected = ENGINE.roll(Pool(product="UMBS30", coupon=6), price=101, back_price=100.875, financing=4, cpr=12)
    assert command(*flags) == 0
    out, err = capsys.readouterr()
    assert "0.1250  per 100, or 4.00 32nds" in out
    assert f"{expected.implied_financing:.4f}" in out
    assert "example market" in err
    assert command(*flags, "--json") == 0
    assert json.loads(capsys.readouterr().out)["break_even_drop"] == expected.break_even_drop


def test_roll_refuses_a_drop_given_as_the_back_price(capsys):
    assert command(*ROLL, "--back-price", "0-04") == 2
    assert "not the drop" in capsys.readouterr().err


def test_payup_sets_each_pool_against_the_tba_of_its_coupon(run):
    rows = "small,FNCL,6,90000,1e6,,\ntba,FNCL,6,,1e6,99-16,yes\nalone,FNCL,5,90000,1e6,,\n"
    status, table = run("payup", "id,product,coupon,loan_size,current_face,price,tba\n" + rows)
    expected = ENGINE.pay_up(Pool(product="UMBS30", coupon=6, loan_size=90_000), tba_price=99.5)
    assert (status, list(table.index), table.tba_id["small"]) == (3, ["small", "alone"], "tba")
    assert table.pay_up["small"] == pytest.approx(expected.pay_up, abs=1e-6)
    assert "no UMBS30 5 TBA" in table.notes["alone"]


def test_strips_sets_each_io_against_the_po_of_its_pool(run):
    rows = "other,FNCL,5,1e6,60,PO\nio,FNCL,6,1e6,27,IO\npo,FNCL,6,1e6,73,PO\n"
    status, table = run("strips", "id,product,coupon,current_face,price,strip\n" + rows)
    expected = ENGINE.implied_speed(Pool(product="UMBS30", coupon=6), io_price=27, po_price=73)
    assert (status, table.po_id.to_dict()) == (0, {"io": "po"})
    assert table.multiple["io"] == pytest.approx(expected.multiple, abs=1e-6)


def test_a_file_with_nothing_to_compare_is_refused(run):
    assert run("strips", "id,product,coupon,current_face,price\nx,FNCL,6,1e6,99\n") == (2, "error: p.csv has no IO\n")
