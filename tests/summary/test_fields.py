"""Fields are counted after control of the FDR, by cells and by area."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.summary import many, summary
from xr_granger.summary.methods.peaks import Significance


def with_no_record(pairs, name):
    """All pairs, as they are if one column is a row number or a depth."""
    other = ((pairs.driver != name) & (pairs.response != name)) | (pairs.driver == pairs.response)
    flags = {"flag_values": [0, 6, 7], "flag_meanings": "ok same_record not_a_record"}
    return pairs.assign(status=pairs.status.where(other, 7).assign_attrs(flags))


@pytest.fixture(scope="module")
def ratios(field, monthly):
    placed = field.assign_coords(lat=[15.0, 45, 75], lon=[0.0, 10, 20, 30])
    return xg.ratio(placed, monthly.sea, min_lag=1)


def test_the_share_of_the_area_is_not_that_of_the_cells(ratios):
    low, middle, high = np.diff(np.sin(np.radians([0, 30, 60, 90])))
    share = (4 * low + 3 * middle) / (4 * low + 4 * middle + 3 * high)
    assert f"The cells that pass cover {share:.0%} of the area" in str(summary(ratios))
    stated = ratios.assign_coords(areacella=(("lat", "lon"), np.ones((3, 4))))
    assert "cover 64% of the area" in str(summary(stated))


def test_stations_and_sections_have_no_area(ratios):
    stations = ratios.stack(site=["lat", "lon"]).reset_index("site")
    for result in (stations, ratios.rename(lon="plev")):
        assert "in 7 after control of the FDR" in str(summary(result))
        assert "area" not in str(summary(result))


@pytest.mark.parametrize(
    ("dim", "scope"),
    [
        ("window", "in 0 to 7 after control of the FDR, in each of 3 windows."),
        ("plev", "in 0 to 7 after control of the FDR, in each of 3 levels."),
        ("member_id", "in 7 after control of the FDR, in most of the 3 members."),
    ],
)
def test_windows_and_members_are_no_cells(ratios, dim, scope):
    nothing = ratios.assign(p_value=xr.ones_like(ratios.p_value))
    result = xr.concat([ratios, nothing, ratios], xr.DataArray([1, 2, 3], dims=dim, name=dim))
    result["n_obs"] = result.n_obs.clip(max=50)
    found = summary(result)
    assert "of 11 cells" in found.body[0]
    assert found.body[0].endswith(scope)
    table = next(block for block in found.body if not isinstance(block, str))
    assert [row[2] for row in table.rows] == ["7", "0", "7"]
    assert ("33 of 33 cells" in str(found)) == (dim == "plev")


def test_pairs_on_a_field_are_counted_after_the_fdr(field, monthly):
    pairs = monthly.assign(sst=field).granger.ratio(["sea", "other"], "sst", min_lag=1)
    pairs.p_value.loc[{"driver": "other"}] = 0.5
    pairs.p_value.loc[{"driver": "other", "lat": 0, "lon": 0}] = 0.02
    text = str(summary(pairs))
    assert "sea helps predict sst in 7 of 11 cells (64%) at p < 0.05, and in 7 after" in text
    assert "other helps" not in text


@pytest.fixture(scope="module")
def surrogates(field, monthly):
    """Of 99 surrogates, none reaches one cell. That is p = 0.01, and 0.11 after the FDR."""
    one = field.isel(time=slice(120))
    result = xg.significance(one, monthly.sea, max_lag=2, order=1, n_surrogates=99, seed=0)
    result.p_value.values[np.isfinite(result.p_value.values)] = 0.5
    result.p_value.loc[{"lat": 0, "lon": 0, "direction": "forward"}] = 0.01
    return result


def floor_cautions(result):
    return list(many.cautions(Significance(result)))


def test_the_floor_of_the_p_values_is_named_with_a_count_that_lifts_it(surrogates):
    assert "because 99 surrogates give no p-value below 0.01" in str(summary(surrogates))
    [caution] = floor_cautions(surrogates)
    assert caution.fact.startswith("1 cell fails control of the FDR only because")
    assert 'n_surrogates="auto"' in caution.remedy
    assert caution.remedy.endswith("n_surrogates=220.")
    lifted = surrogates.assign(
        p_value=surrogates.p_value.where(surrogates.p_value != 0.01, 1 / 221)
    )
    lifted = lifted.assign(n_draws=xr.full_like(lifted.status, 220, int))
    assert "and in 1 after" in str(summary(lifted))
    assert not floor_cautions(lifted)


def test_the_floor_of_sequential_draws_is_that_of_the_longest(surrogates):
    draws = xr.where(surrogates.p_value.min("direction") == 0.01, 99, 20)
    [caution] = floor_cautions(surrogates.assign(n_draws=draws).assign_attrs(n_surrogates="auto"))
    assert caution.remedy.startswith("Pass n_surrogates=220 in place of")


def test_a_cell_above_the_floor_fails_on_its_merits(surrogates):
    assert not floor_cautions(surrogates.assign(p_value=surrogates.p_value.clip(0.02)))


def test_all_pairs_leave_out_what_is_no_record(monthly, tmp_path):
    with_no_record(monthly.granger.ratio(), "other").to_netcdf(tmp_path / "pairs.nc")
    found = summary(xr.load_dataset(tmp_path / "pairs.nc"))
    [table] = [block for block in found.body if not isinstance(block, str)]
    assert [row[:2] for row in table.rows] == [["sea", "rain"], ["rain", "sea"]]
    assert "Left out as no record to compare: other." in found.body
    assert "4 not a record" in found.body[-1]
    assert "Left out" not in str(summary(monthly.granger.ratio()))
