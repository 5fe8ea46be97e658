"""The search for neighbours, against all pairwise distances."""

import numpy as np
import pytest
from scipy.special import digamma

from xr_granger.kernels.entropy import information
from xr_granger.kernels.entropy.information import Counter
from xr_granger.kernels.entropy.neighbours import LEVELS


def textbook(y, fixed, neighbours):
    points = np.vstack([y, fixed])
    along_y, along_x, *others = abs(points[:, :, None] - points[:, None])
    z = np.max(others, axis=0)
    joint = np.max([along_y, along_x, z], axis=0)
    radii = np.sort(joint, axis=1)[:, neighbours, None].clip(1)
    whole, in_z, in_xz, in_yz = (
        (distances < radii).sum(axis=1)
        for distances in (joint, z, np.maximum(z, along_x), np.maximum(z, along_y))
    )
    terms = digamma(whole.clip(max=neighbours)) + digamma(in_z) - digamma(in_xz) - digamma(in_yz)
    return terms.mean()


@pytest.mark.parametrize("seed", range(24))
def test_counts_equal_those_from_all_distances(seed, monkeypatch):
    generator = np.random.default_rng(seed)
    rows, neighbours = generator.integers([21, 1], [40 if seed < 4 else 700, 20]).tolist()
    fixed = generator.random((2 + (0, 0, 1, 4)[seed % 4], rows))
    draws = generator.random((3, rows))
    # Unrelated, close to a curve, and crowded into a corner.
    draws[1], draws[2] = np.sin(3 * fixed[0]) * (1 - 0.01 * draws[1]), draws[2] ** 8
    # Few levels make ties, and points that coincide.
    levels = (LEVELS, 40, 3)[seed % 3]
    fixed, draws = (
        (v * levels).astype(int) * ((LEVELS - 1) // (levels - 1)) for v in (fixed, draws)
    )
    if seed % 5 == 0:
        monkeypatch.setattr(information, "_MOST_COMPARISONS", 1)
    wanted = [textbook(y, fixed, neighbours) for y in draws]
    np.testing.assert_allclose(Counter(fixed, neighbours)(draws), wanted, rtol=0, atol=1e-12)


def test_counts_beyond_sixteen_bits():
    """With z constant every point is a neighbour there, whatever its number of axes."""
    x, y = np.random.default_rng(0).integers(0, LEVELS, (2, 1, 34000))
    one, two = (Counter(np.vstack([x, *[0 * x] * axes]), 3)(y) for axes in (1, 2))
    assert one == pytest.approx(two, abs=1e-10)
    assert abs(one) < 0.02


def test_coordinates_beyond_the_levels_never_reach_the_loops():
    with pytest.raises(AssertionError, match="among the levels"):
        Counter(np.full((2, 50), LEVELS), 3)
