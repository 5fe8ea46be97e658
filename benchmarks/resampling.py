"""The cost of a draw in floors, the gain from a second thread, and the memory of many draws."""

from functools import partial

import xr_granger as xg
from benchmarks.timing import best_times, peak_memory, report, thread_gain
from benchmarks.workloads import SETTINGS, fields, floor

CELLS, TESTED, DRAWS = 4096, 32, 999

significance = partial(xg.significance, n_surrogates=DRAWS, seed=0, **SETTINGS)


def draws() -> None:
    """A draw of `significance` is a pair of surrogates and a bootstrap draw together."""
    response, driver = fields(CELLS)
    few = response[:, :TESTED], driver[:, :TESTED]
    control = driver[:, -1].drop_vars("cell")
    cases = {
        "significance": partial(significance, *few),
        'significance, surrogates="phase"': partial(significance, *few, surrogates="phase"),
        "significance, one driver for all cells": partial(significance, few[0], control),
        "significance, one control": partial(significance, *few, controls=control),
        "dating_offset": partial(xg.dating_offset, *few, n_surrogates=DRAWS, seed=0, **SETTINGS),
    }
    seconds = best_times({"floor": floor(response, driver)} | cases, 3)
    unit = seconds.pop("floor") / CELLS
    for name, total in seconds.items():
        target = "<= 4" if name.endswith("control") else "<= 2"
        report(f"floors for each draw: {name}", total / (TESTED * DRAWS) / unit, target)


def threads() -> None:
    lazy = significance(*(field.chunk(cell=16) for field in fields(128)))
    report("significance, two threads against one", thread_gain(lazy), ">= 1.8")


def memory() -> None:
    records = fields(1)
    few, many = (
        peak_memory(partial(significance, *records, n_surrogates=count))
        for count in (20_000, 100_000)
    )
    report("bytes of peak memory for each further draw", (many - few) / 80_000)


if __name__ == "__main__":
    draws()
    threads()
    memory()
