"""Sphinx settings. The notebooks are copied in and executed, so a broken one fails the build."""

import shutil
from pathlib import Path

import xr_granger

project = "xr_granger"
release = xr_granger.__version__
copyright = "2026 The xr_granger developers"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = "xr_granger"

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_rtype = False
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600

_here = Path(__file__).parent
shutil.rmtree(_here / "notebooks", ignore_errors=True)
shutil.copytree(
    _here.parent / "notebooks", _here / "notebooks", ignore=shutil.ignore_patterns(".*")
)
