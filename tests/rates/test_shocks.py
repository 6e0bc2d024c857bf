import numpy as np
import pytest
from scipy.special import ndtr

from rates.shocks import normal_shocks, principal_components


def test_components_are_those_of_time_weighted_brownian_motion():
    steps = 200
    motion = np.tril(np.ones((steps, steps)))
    _, vectors = np.linalg.eigh(motion.T @ np.diag(np.exp(-np.arange(steps) / 60)) @ motion)
    ours = principal_components(steps)
    assert np.abs(ours @ vectors[:, ::-1][:, : len(ours)]) == pytest.approx(np.eye(len(ours)), abs=1e-8)


@pytest.mark.parametrize("sampling", ["sobol", "pseudo"])
def test_shocks_are_independent_standard_normals(sampling):
    shocks = normal_shocks(40, 8192, 3, sampling).reshape(80, -1)
    assert shocks @ shocks.T / 8192 == pytest.approx(np.eye(80), abs=5 * (2 / 8192) ** 0.5)


def test_each_eighth_of_the_paths_is_balanced():
    scores = principal_components(511) @ normal_shocks(511, 512, 1)[0]
    for eighth in ndtr(scores).reshape(-1, 64):
        assert sorted((eighth * 64).astype(int)) == list(range(64))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [1, 8, 100, 513])
def test_any_count_works_without_a_warning(count):
    shocks = normal_shocks(511, count, 0)
    assert shocks.shape == (2, 511, count)
    assert np.isfinite(shocks).all()


def test_the_seed_decides_the_numbers():
    assert np.array_equal(normal_shocks(50, 16, 7), normal_shocks(50, 16, 7))
    assert not np.allclose(normal_shocks(50, 16, 7), normal_shocks(50, 16, 8))
