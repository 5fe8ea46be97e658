"""Error rates, power and coverage of the tests and intervals of the ratio, as Markdown tables.

All of it takes about twenty minutes. The real series are read from the folder `known` in
XR_GRANGER_DATA.
"""

import argparse
import itertools
import os
from pathlib import Path

import xr_granger as xg
from tests import calibration, hidden_causes, linear_trials

ALARMS = "Forward", "Backward", "p_ratio", "Any verdict"
# Surrogates with controls are drawn pair by pair, which takes longer.
DRAWS_WITH_CONTROLS = 99


def row(*cells: object) -> None:
    texts = (f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def uncoupled(members: int, seed: int) -> None:
    row("Both records are", *ALARMS, "F-test")
    for number, kind in enumerate(calibration.UNCOUPLED):
        case = kind, members, seed + number
        row(kind, *calibration.false_alarms(*case).values(), calibration.f_test_alarms(*case))


def real(members: int, seed: int) -> None:
    folder = Path(os.environ.get("XR_GRANGER_DATA", ".")) / "known"
    if not (folder / "index.tsv").is_file():
        print(f"The real series are left out, because {folder} has no index.tsv.")
        return
    row("Real series", *ALARMS)
    for number, kind in enumerate(calibration.REAL):
        row(kind, *calibration.real_false_alarms(folder, kind, members, seed + number).values())


def keywords(members: int, seed: int) -> None:
    seeds = itertools.count(seed)
    row("Keyword", *ALARMS)
    for kind in calibration.ROWS:
        row(kind, *calibration.false_alarms_in_rows(kind, members // 2, next(seeds)).values())
    for kind in ("relaxators", "seasonal variance", "showers", "random walks"):
        shares = calibration.false_alarms(kind, members // 2, next(seeds), surrogates="phase")
        row(f"phase, {kind}", *shares.values())


def coupled(members: int, seed: int) -> None:
    seeds = itertools.count(seed)
    row("Coupling", "Samples", "Detected", "Covered", "Right verdict", "Wrong verdict")
    for coupling, samples in itertools.product((0.45, 0.71, 1.5), (400, 2000)):
        shares = calibration.with_coupling(coupling, samples, members // 2, next(seeds))
        row(str(coupling), samples, *shares.values())
    offset = calibration.misdated(members // 2, next(seeds))
    row("Offset covered", offset["covered"], f"median width {offset['width']:g} steps")


def controls(members: int, seed: int) -> None:
    row("The controls are", "Forward", "Backward", "Any verdict", "Detected", "Wrong verdict")
    for number, kind in enumerate(calibration.SYSTEMS):
        absent, present = (
            calibration.with_controls(
                kind, direct, count, seed + number, n_surrogates=DRAWS_WITH_CONTROLS
            )
            for direct, count in ((0, members // 4), (0.2, members // 20))
        )
        alarms = absent["forward"], absent["backward"], absent["right"] + absent["wrong"]
        row(kind, *alarms, present["forward"], present["wrong"])


def sequential(members: int, seed: int) -> None:
    seeds, auto = itertools.count(seed), {"n_surrogates": "auto"}
    row('With n_surrogates="auto"', *ALARMS)
    for kind in ("relaxators", "10 % gaps", "seasonal variance", "showers", "rare events"):
        row(kind, *calibration.false_alarms(kind, members, next(seeds), **auto).values())
    row("Cells", "Links", "Links that pass FDR", "Others that pass", "Draws a cell")
    for cells in (members // 4, 2 * members):
        records, linked = linear_trials.sparse_map(cells, next(seeds)), cells // 100
        result = xg.significance(*records, min_lag=1, max_lag=2, seed=seed, **auto)
        passed = xg.fdr(result.p_value.sel(direction="forward")).values < 0.05
        draws = round(float(result.n_draws.mean()))
        row(cells, linked, passed[:linked].sum(), passed[linked:].sum(), draws)


def variance(members: int, seed: int) -> None:
    row("Shocks", "One lag", "robust", "21 lags", "robust", "A block, robust")
    for number, kind in enumerate(linear_trials.SHOCKS):
        pair, one = (
            linear_trials.unrelated(kind, members, seed + number),
            {"min_lag": 1, "max_lag": 1},
        )
        results = [
            xg.ratio(*pair, errors=errors, **lags)
            for lags in (one, {})
            for errors in ("classical", "robust")
        ]
        block = linear_trials.unrelated_to_a_block(kind, members, seed + number)
        results.append(xg.ratio(*block, joint=True, errors="robust", **one))
        alarms = (float((result.p_value <= 0.05).mean()) for result in results)
        row(kind, *alarms)


def blocks(members: int, seed: int) -> None:
    row("A block of three, with shocks", "Forward", "Backward", "p_ratio", "Any verdict")
    for number, kind in enumerate(("constant", "seasonal", "shared spells", "showers")):
        records = linear_trials.unrelated_to_a_block(kind, members // 2, seed + number)
        result = xg.significance(*records, joint=True, n_surrogates=DRAWS_WITH_CONTROLS, seed=seed)
        forward, backward = (result.p_value <= 0.05).mean("member").values
        verdicts = float((result.verdict != 0).mean())
        row(kind, forward, backward, float((result.p_ratio <= 0.05).mean()), verdicts)


def hidden(members: int, seed: int) -> None:
    methods = list(hidden_causes.P_VALUES)
    row("Pooled members with", *methods)
    for kind in (*hidden_causes.KINDS, "one driver, a faint slow signal"):
        row(kind, *(hidden_causes.pooled_alarms(kind, name, members, seed) for name in methods))
    # A network takes no controls, and those of significance have a table of their own.
    methods = methods[:3]
    for delay in (4, 12):
        alarms = (hidden_causes.controlled_alarms(delay, name, members, seed) for name in methods)
        row(f"a control {delay} steps back", *alarms)


def main() -> None:
    every = uncoupled, real, coupled, controls, keywords, sequential, variance, blocks, hidden
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=2000)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    arguments = parser.parse_args()
    for number, (name, table) in enumerate(tables.items()):
        if name in arguments.tables:
            table(arguments.members, seed=100 * number)


if __name__ == "__main__":
    main()
