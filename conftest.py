"""Runs the examples in the README and the manual as tests, and makes a skip fail in CI."""

import contextlib
import doctest
import functools
import os
import tempfile

import matplotlib
import matplotlib.pyplot as plt
import pytest
from sybil import Sybil
from sybil.parsers.doctest import DocTestParser
from sybil.parsers.markdown import PythonCodeBlockParser

matplotlib.use("Agg")


def enter_page(namespace):
    cleanup = namespace["_cleanup"] = contextlib.ExitStack()
    cleanup.enter_context(contextlib.chdir(cleanup.enter_context(tempfile.TemporaryDirectory())))
    cleanup.callback(plt.close, "all")


pytest_collect_file = Sybil(
    parsers=[DocTestParser(doctest.ELLIPSIS), PythonCodeBlockParser()],
    patterns=["README.md", "docs/*.md"],
    setup=enter_page,
    teardown=lambda namespace: namespace["_cleanup"].close(),
).pytest()


@functools.cache
def uses_tutorial_data(path):
    in_manual = path.suffix == ".md" and "xg.tutorial" in path.read_text("utf-8")
    return in_manual or path.name == "tutorial.py"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        # A page's examples build on each other, and a module may share a cluster.
        item.add_marker(pytest.mark.xdist_group(item.path.stem))
        if uses_tutorial_data(item.path) and not os.environ.get("XR_GRANGER_DATA"):
            item.add_marker(pytest.mark.skip("set XR_GRANGER_DATA to the folder of public records"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report
