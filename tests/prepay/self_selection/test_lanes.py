"""Many paths at once give what each gives alone."""

import numba
import numpy as np
import pytest

from prepay.self_selection.lanes import WIDTH, lanes_from, largest


@numba.njit
def formula(x, y, out, lane):
    out[lane] = min(max(-x[lane] * 2 + y[lane], -1.5), 3 / y[lane]) - x[lane] / y[lane]
    return largest(x[lane])


@numba.njit
def on_lanes(x, y, out, first):
    return formula(x, y, out, lanes_from(first))


def test_a_formula_on_lanes_matches_numpy_and_touches_no_other_place():
    random = np.random.default_rng(1)
    x, y = random.normal(size=WIDTH + 6).astype("f4"), random.uniform(0.5, 4, WIDTH + 6).astype("f4")
    x[[2, -3]] = 99
    out, inside = np.zeros_like(x), slice(3, -3)
    expected = np.minimum(np.maximum(y - 2 * x, -1.5), 3 / y) - x / y
    assert on_lanes(x, y, out, 3) == x[inside].max()
    assert out[inside] == pytest.approx(expected[inside], abs=1e-6)
    assert not out[:3].any()
    assert not out[-3:].any()
    assert formula(x, y, out, 0) == x[0]
    assert out[0] == pytest.approx(expected[0], abs=1e-6)


def test_a_row_that_is_not_contiguous_float32_is_refused():
    good = np.ones(WIDTH, "f4")
    for bad in (np.ones(WIDTH), np.ones(2 * WIDTH, "f4")[::2]):
        with pytest.raises(numba.TypingError, match="getitem"):
            on_lanes(bad, good, good, 0)
