"""What only a real process shows: signals, a terminal, and an install with no extras."""

import os
import signal
import subprocess
import sys

import pytest

import xr_granger as xg

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

# The second task reports, and waits for the test: by then the output is partly written.
PAUSING = """
import itertools, sys
from xr_granger.cli import main
from xr_granger.kernels.regression import summaries

peaks, calls = summaries.peaks, itertools.count()

def pausing(*arguments):
    if next(calls) == 1:
        print("paused", flush=True)
        sys.stdin.read()
    return peaks(*arguments)

summaries.peaks = pausing
main()
"""
WITHOUT_EXTRAS = """
import sys
extras = ["matplotlib", "distributed", "zarr", "pooch", "openpyxl", "xlrd"]
sys.modules.update(dict.fromkeys(extras))
from xr_granger.cli import main
from xr_granger.cli.outputs import computing
from xr_granger.core import progress as bar
bar.PATIENCE, computing._POLL_SECONDS = 0, 0.001
sys.modules["xr_granger.cli.demo"]._ROWS = 2
main()
"""


@pytest.mark.parametrize(
    ("number", "output"), [(signal.SIGINT, "new.zarr"), (signal.SIGTERM, "old.nc")]
)
def test_an_interrupt_leaves_the_folder_as_it_was(data, tmp_path, contents, number, output):
    (tmp_path / "old.nc").write_text("an earlier result")
    before = contents()
    line = f"ratio field.nc indices.nc:nino --window 60 --workers 1 -o {output} --overwrite"
    with subprocess.Popen(
        [sys.executable, "-c", PAUSING, *line.split()],
        cwd=tmp_path,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
        **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
    ) as process:
        assert process.stdout.readline() == "paused\n"
        assert list(tmp_path.glob(".xr-granger-*/draft.*"))
        process.send_signal(number)
        _, errors = process.communicate()
    assert (process.returncode, errors) == (128 + number, "Interrupted.\n")
    assert contents() == before


def test_the_demo_needs_no_extras_and_shows_progress_on_a_terminal(tmp_path):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-c", WITHOUT_EXTRAS, "demo"]
    done = subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, text=True)
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert done.returncode == 0, shown
    assert b"%|" in shown
    assert ".[plot]" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["xr-granger-demo.nc"]


def test_the_package_runs_as_a_module():
    shown = subprocess.check_output([sys.executable, "-m", "xr_granger", "--version"], text=True)
    assert shown == f"xr-granger, version {xg.__version__}\n"
