import numpy as np
import pytest
from scipy.stats import false_discovery_control

from xr_granger.kernels.fdr import adjusted_p_values


def test_each_family_is_adjusted_as_scipy_does_without_its_missing_values():
    p = np.random.default_rng(0).random((20, 6, 7)) ** 3
    p[p > 0.7] = np.nan
    p[0], p[1, :3], p[2, 0] = np.nan, 0.01, 1
    for family, adjusted in zip(p, adjusted_p_values(p, axes=2), strict=True):
        tested = ~np.isnan(family)
        np.testing.assert_array_equal(adjusted[tested], false_discovery_control(family[tested]))
        assert np.isnan(adjusted[~tested]).all()


@pytest.mark.parametrize(("shape", "axes"), [((), 0), ((3,), 0), ((0, 4), 1), ((4, 0), 1)])
def test_families_of_one_test_or_none_stay_as_they_are(shape, axes):
    p = np.full(shape, 0.3)
    np.testing.assert_array_equal(adjusted_p_values(p, axes), p, strict=True)
