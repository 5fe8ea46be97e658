"""The scan reads the caller's arrays in place, however they are laid out."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xr_granger as xg
from tests import textbook
from tests.samples import assert_same, coupled_values, fields
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.regression.estimator import estimate
from xr_granger.kernels.regression.scan import cells
from xr_granger.kernels.settings import Settings


def unaligned(values):
    memory = np.zeros(values.nbytes + 1, np.uint8)[1:].view(values.dtype).reshape(values.shape)
    memory[...] = values
    return memory


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


LAYOUTS = {
    "time last": np.asfortranarray,
    "reversed": lambda v: v[::-1, ::-1, ::-1].copy()[::-1, ::-1, ::-1],
    "every other": lambda v: v.repeat(2, 0).repeat(2, 2)[::2, :, ::2],
    "part of a field": lambda v: np.pad(v, 3)[3:-3, 3:-3, 3:-3],
    "big-endian": lambda v: v.astype(v.dtype.newbyteorder(">")),
    "unaligned": unaligned,
    "read-only": read_only,
}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bits_from_one_compilation(layout, dtype):
    records = [record.astype(dtype) for record in fields(length=101, lat=3, lon=27)]
    records[0][40:44, 1] = np.nan
    laid_out = [record.copy(data=LAYOUTS[layout](record.values)) for record in records]
    wanted = xg.causality(*(record.astype(float) for record in records))
    xr.testing.assert_identical(xg.causality(*laid_out), wanted)
    assert len(cells.compiled_scan.dispatcher.signatures) == 1
    np.testing.assert_array_equal(laid_out[0], records[0])


def test_a_cell_does_not_depend_on_its_neighbours_in_the_tile():
    response, driver = fields(cell=70)
    response[:, ::3] = np.nan
    driver[:, 1::7] = 1e300
    together = xg.causality(response, driver, cross_order="bic")
    for cell in (2, 32, 68):
        alone = xg.causality(response[:, cell], driver[:, cell], cross_order="bic")
        assert_same(together.isel(cell=cell), alone, rtol=0)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data())
def test_any_gaps_seasons_members_and_lags_agree_with_least_squares(data):
    def number(low, high):
        return data.draw(st.integers(low, high))

    length, members, order, cross_order = number(40, 150), number(1, 3), number(1, 4), number(1, 3)
    generator = np.random.default_rng(number(0, 999))
    records = [*coupled_values(number(0, 9), (members,), length)]
    records += [generator.standard_normal((1, length)) for _ in range(number(0, 2))]
    for record in records:
        record[generator.random(record.shape) < number(0, 2) * 0.02] = np.nan
        start = number(0, length)
        record[0, start : start + number(0, 20)] = np.nan
    in_season = np.arange(length) % 12 < number(4, 12)
    last = number(0, 30)
    lags = Settings(last, 1, (order,) * 2, (cross_order,) * 2, min_lag=number(-30, last))

    found = estimate(Block([r[:, None] for r in records], in_season[None, None]), lags)
    for way, place in np.ndindex(2, 3):
        index = place * (len(lags.lags) - 1) // 2
        terms = records[way], records[1 - way], lags.lags[index], order, cross_order, records[2:]
        rows, size = textbook.design(*terms, in_season).shape
        assert found[way].n_obs[index] == rows
        if rows < size:
            assert np.isnan(found[way].odds[index])
        else:
            g = textbook.fit(*terms, in_season)[0]
            assert found[way].odds[index] == pytest.approx(g / (1 - g), rel=1e-8, abs=1e-13)
