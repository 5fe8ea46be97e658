"""The manual's reference pages keep up with the code."""

import doctest
import re
from pathlib import Path

import pytest

import xr_granger as xg
from tests.methods import WITH_STATUS, on_arrays
from xr_granger.core.methods import METHODS

ROOT = Path(__file__).parents[1]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def listed_variables(method):
    """The names and dims in the method's rows, which follow the one that names it."""
    variables = text_of("docs/results.md").split("| Method |", 1)[1]
    [rows] = re.findall(rf"^\| `{method}` (.*\n(?:\| \|.*\n)*)", variables, re.MULTILINE)
    return {
        name: tuple(re.findall(r"\w+", dims))
        for names, dims in re.findall(r"^[| ]+(`.*?)\|(.*?)\|", rows, re.MULTILINE)
        for name in re.findall(r"\w+", names)
    }


@pytest.mark.parametrize("name", WITH_STATUS)
def test_every_result_variable_is_listed_with_its_dims(name):
    pair = xg.Relaxators(tau=3, coupling=1).simulate(200, step=1, seed=0).squeeze(drop=True)
    response = pair.effect
    if "member_weight" in METHODS[name].statement.variables:
        response = xg.age_ensemble(response, xg.RandomWalk(1), n_members=2, seed=0)
    result = on_arrays(name, response, pair.cause, step=1)
    assert {"status": (), "traits": ()} | listed_variables(name) == {
        n: a.dims for n, a in result.items()
    }


def test_every_public_name_is_in_the_api():
    page = text_of("docs/api.md")
    [excluded] = re.findall(r"automodule:: xr_granger\n +:members:\n +:exclude-members:(.*)", page)
    assert set(re.findall(r"\w+", excluded)) <= set(re.findall(r":: xr_granger\.(\w+)", page))
    # Sphinx leaves out the members that have no docstring.
    assert [name for name in xg.__all__ if not getattr(xg, name).__doc__] == []


def test_the_readme_links_every_page_and_no_missing_file():
    linked = {ROOT / path for path in re.findall(r"\]\(([\w./-]+)", text_of("README.md"))}
    assert set(ROOT.glob("docs/*.md")) <= linked
    assert [path for path in linked if not path.exists()] == []


@pytest.mark.usefixtures("data_dir")
def test_the_readme_shows_what_its_example_prints(capsys):
    code, shown = re.findall(r"```(?:python|text)\n(.*?)```", text_of("README.md"), re.DOTALL)
    exec(code, {})
    printed = capsys.readouterr().out
    assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_the_citation_names_this_version():
    assert f"\nversion: {xg.__version__}\n" in text_of("CITATION.cff")
