"""The cost of one surrogate or bootstrap draw, against one cell of the batched `ratio`."""

from functools import partial

import xr_granger as xg
from benchmarks.timing import best_times, peak_memory, report
from benchmarks.workloads import SETTINGS, fields

CELLS, TESTED, DRAWS = 8192, 16, 999


def draws(samples: int) -> None:
    response, driver = fields(CELLS, samples)
    few, index = (response[:, :TESTED], driver[:, :TESTED]), driver[:, 0]
    significance = partial(xg.significance, n_surrogates=DRAWS, seed=0, **SETTINGS)
    seconds = best_times(
        {
            "ratio": partial(xg.ratio, response, driver, **SETTINGS),
            "ar": partial(significance, *few),
            "phase": partial(significance, *few, surrogates="phase"),
            "ar, shared driver": partial(significance, few[0], index),
            "offset": partial(xg.dating_offset, *few, n_surrogates=DRAWS, seed=0, **SETTINGS),
        }
    )
    cell = seconds.pop("ratio") / CELLS
    each = {name: total / (TESTED * DRAWS) / cell for name, total in seconds.items()}
    report(f"{samples} samples: a draw of dating_offset", each.pop("offset"), "<= 1")
    for name, cost in each.items():
        report(
            f"{samples} samples: a surrogate and a bootstrap draw together ({name})", cost, "<= 2"
        )


def memory() -> None:
    records = fields(1)
    few, many = (
        peak_memory(partial(xg.significance, *records, n_surrogates=count, seed=0, **SETTINGS))
        for count in (2_000, 100_000)
    )
    report("bytes of peak memory for each further draw", (many - few) / 98_000)


if __name__ == "__main__":
    for length in (400, 1000, 2000):
        draws(length)
    memory()
