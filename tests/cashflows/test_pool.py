import pytest

from cashflows.pool import Pool
from cashflows.product import product_from_name


@pytest.mark.parametrize(
    ("name", "product", "day"),
    [
        ("FNCL", "UMBS30", 25),
        ("fnci", "UMBS15", 25),
        ("FGLMC", "GOLD30", 15),
        ("GNSF", "G1SF30", 15),
        ("g2sf 15", "G2SF15", 20),
    ],
)
def test_a_desks_name_gives_the_product_and_its_payment_day(name, product, day):
    assert (product_from_name(name).name, product_from_name(name).payment_day) == (product, day)


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        ({"product": "FN ARM 5/1"}, "is an ARM"),
        ({"product": "REMIC"}, "is a CMO"),
        ({"product": "DUS"}, "is multifamily"),
        ({"product": "UMBS50"}, "is unknown"),
        ({"coupon": 0.055}, "write 5.5"),
        ({"wac": 0.0685}, "wac 0.0685 is below the coupon 6; rates are in percent, so write 6.85"),
        ({"product": "UMBS15", "wam": 344}, "longer than the 180 months"),
        ({"loan_size": 380}, "in dollars"),
        ({"ltv": 0.8}, "in percent"),
        ({"state": "New York"}, "postal code"),
        ({"coupon": float("nan")}, "finite"),
        ({"walla": 3}, "walla"),
    ],
)
def test_a_pool_refuses_what_it_cannot_be(attributes, cause):
    with pytest.raises(ValueError, match=cause):
        Pool(**{"product": "UMBS30", "coupon": 6.0, **attributes})
