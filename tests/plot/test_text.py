"""The user's words are printed as they stand, and never read as a formula."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import xr_granger as xg
from tests.methods import OF_PAIRS, on_dataset
from tests.plot.reading import legend_of, line_of, svg_text

ODD = r"_$\bad{$"


@pytest.mark.parametrize("name", ["a$b$", "_x", r"$\frac$", r"a\$b"])
def test_names_are_printed_as_they_stand(pair, name, tmp_path):
    records = pair.rename(sun=name)
    top, _ = records.rain.granger.causality(records[name]).granger.plot()
    assert len(legend_of(top)) == 2
    assert f"{name} → rain" in svg_text(top.figure, tmp_path)
    for result in (records.granger.ratio(), records.granger.acf()):
        assert name in svg_text(result.granger.plot().figure, tmp_path)


def test_units_dims_and_labels_are_printed_as_they_stand(field, pair, tmp_path):
    odd = r"$\bad{$"
    cells = field.rename(lat=f"y{odd}", lon=f"x{odd}").rename(f"rain\x07{odd}")
    cells = cells.assign_coords({f"y{odd}": [f"{odd}{n}" for n in range(3)]})
    cells[f"x{odd}"].attrs = {"long_name": odd, "units": odd}
    cells["time"] = cells.time.assign_attrs(units=odd)
    sun = pair.sun.assign_coords(time=cells.time).assign_attrs(units=odd).rename(odd)
    row, one = cells[:, 0], cells[0, 0]
    for draw in (
        xg.ratio(cells, sun).granger.plot.map,
        xg.ratio(row, sun, window=500).granger.plot,
        xg.causality(one, sun, window=500).granger.plot,
        lambda: xg.ccf(one, sun).granger.plot.correlation(label=odd),
        lambda: one.granger.plot.overview(sun, step=10),
    ):
        printed = [text for text in svg_text(np.ravel(draw())[0].figure, tmp_path) if "$" in text]
        assert printed
        assert all("$" not in text.replace(odd, "") for text in printed)


def test_a_label_is_kept_whatever_it_starts_with(pair):
    ax = pair.sun.granger.acf().granger.plot.correlation(label="_raw")
    pair.rain.granger.acf().granger.plot.correlation(ax=ax, label="rain", color="red")
    assert legend_of(ax) == ["_raw", "rain"]
    assert line_of(ax, "rain").get_color() == "red"


@pytest.mark.parametrize(
    ("method", "shape"),
    [
        *((method, "pair") for method in (*OF_PAIRS, "network")),
        *((method, "row") for method in ("direction", "dating_drift", "network")),
        *((method, "all pairs") for method in ("direction", "network")),
        ("direction", "field"),
    ],
)
def test_every_method_prints_them_as_they_stand(field, pair, method, shape, tmp_path):
    cells = field[:2, :2].rename(lat=f"y{ODD}").assign_coords({f"y{ODD}": [ODD, 2 * ODD]})
    response = {"field": cells, "row": cells[:, 0]}.get(shape, pair.rain)
    records = pair.assign(rain=response).rename(sun=f"{ODD}s", rain=f"{ODD}r")
    records["time"] = records.time.assign_attrs(units=ODD)
    named = {"driver": f"{ODD}s", "response": f"{ODD}r"}
    roles = {} if shape == "all pairs" else named
    drawn = on_dataset(method, records, *roles.values()).granger.plot()
    printed = " ".join(svg_text(np.ravel(drawn)[0].figure, tmp_path))
    assert f"{ODD}s" in printed
    assert f"{ODD}r" in printed
    assert not set("$\\") & set(printed.replace(ODD, ""))


@pytest.mark.parametrize("own_axes", [False, True])
def test_settings_for_tex_do_not_reach_them(pair, own_axes):
    result = xg.causality(pair.rain.rename(ODD), pair.sun)
    with plt.rc_context({"text.usetex": True, "text.parse_math": False}):
        ax = result.granger.plot(ax=plt.subplots()[1] if own_axes else None)
        assert plt.rcParams["text.usetex"]
    texts = [text for text in np.ravel(ax)[0].findobj(Text) if "bad" in text.get_text()]
    assert len(texts) == 3
    assert all(text.get_parse_math() and not text.get_usetex() for text in texts)
