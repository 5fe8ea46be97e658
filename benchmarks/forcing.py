"""The error rates of `forced_response`, as Markdown tables in per cent. It takes half an hour.

No setting of the method was chosen on its seeds. The real pairs are those of
``$XR_GRANGER_DATA/climate``.
"""

import argparse
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import xr_granger as xg
from benchmarks.calibration import row
from tests import forcing_trials as trials

SURROGATES = 39
NOISES = [*trials.NOISES, *trials.FURTHER_NOISES]
ERRORS = {
    "an unknown offset": "unknown",
    "an offset of 2 steps": 2,
    "`Drift(4)`": xg.Drift(4),
    "`RandomWalk(3)`": xg.RandomWalk(3),
    "`TiePoints`, 5 with 1.5 steps": xg.TiePoints([0, 125, 250, 375, 499], 1.5),
}

Seeds = Iterator[int]


def false_alarms(members: int, seeds: Seeds) -> None:
    """Half of each case's members are analysed with exact dates, and half with unknown ones."""
    row("Noise", *trials.DRIVERS)
    shares = []
    for noise in NOISES:
        p_values = [
            [
                trials.false_alarms(
                    driver,
                    noise,
                    members // 2,
                    next(seeds),
                    n_surrogates=SURROGATES,
                    dating_error=error,
                )
                for error in (0, "unknown")
            ]
            for driver in trials.DRIVERS
        ]
        shares.append((np.array(p_values) <= 0.05).mean(axis=(1, 2)))
        row(noise, *shares[-1])
    first, further = np.split(np.array(shares), [len(trials.NOISES)])
    row("all of the first six; of the others", first.mean(), further.mean())


def coverage(members: int, seeds: Seeds) -> None:
    """The least and the most over the four kinds of driver."""

    def ranges(name: str, noise: str = "autoregressive", **keywords: object) -> None:
        found = [
            trials.coverage(d, noise, members, next(seeds), **keywords) for d in trials.DRIVERS
        ]
        shares = 100 * np.array([list(one.values()) for one in found]).T
        row(name, *(f"{held.min():.0f}-{held.max():.0f}" for held in shares))

    row("Case", *trials.ESTIMATES)
    for noise in NOISES:
        ranges(f"{noise} noise", noise)
    for name, error in ERRORS.items():
        ranges(name, error=error)
    ranges("a walk taken as unknown", error=xg.RandomWalk(3), dating_error="unknown")
    for name, error in list(ERRORS.items())[2:4]:
        ranges(f"{name}, interpolated noise", "interpolated", error=error)
    for shape in list(trials.SHAPES)[1:]:
        ranges(shape, shape=shape)


def further_records(members: int, seeds: Seeds) -> None:
    row("Case", *trials.ESTIMATES, "false alarms")
    for driver in trials.DRIVERS:
        row(f"a control, {driver}", *trials.beside_a_control(driver, members, next(seeds)).values())
    for error, (number, role) in itertools.product(
        (0, "unknown"), enumerate(["response", "driver"])
    ):
        held = trials.over_an_ensemble(number, members, next(seeds), dating_error=error)
        row(f"an ensemble of the {role}, `dating_error={error!r}`", *held.values())


def detectable(members: int, seeds: Seeds) -> None:
    row("Driver", "Noise", "Dates", "Found", "Infinite")
    cases = zip(
        trials.DRIVERS, ["1/f", "autoregressive", "heavy-tailed", "interpolated"], strict=True
    )
    for (driver, noise), error in itertools.product(cases, (0, "unknown")):
        found = trials.power_at_the_detectable_gain(
            driver, noise, members, next(seeds), n_surrogates=99, dating_error=error
        )
        row(driver, noise, error, *found)


def real(members: int, seeds: Seeds) -> None:
    folder = Path(os.environ.get("XR_GRANGER_DATA", ".")) / "climate"
    if not (folder / "index.tsv").is_file():
        print(f"The real pairs are left out, because {folder} has no index.tsv.")
        return
    row("Dates", "Directed found", "With a sign", "A wrong one", "Null found", "Moved", "Crossed")
    for error in (0, "unknown"):
        counts, moved = np.zeros(4, int), []
        for pair, *records in trials.real_pairs(folder):
            result = xg.forced_response(
                *records, max_lag=pair.max_lag, dating_error=error, seed=next(seeds)
            )
            found, directed, sign = (
                bool(result.p_value <= 0.05),
                pair.kind == "directed",
                int(result["sign"]),
            )
            wrong = sign == {"+": -1, "-": 1}.get(pair.expected_sign)
            counts += (
                found and directed,
                found and directed and sign != 0,
                wrong,
                found and not directed,
            )
        for crossed in (False, True):
            p_values = [
                xg.forced_response(
                    *records,
                    max_lag=pair.max_lag,
                    dating_error=error,
                    n_surrogates=SURROGATES,
                    seed=next(seeds),
                ).p_value
                for pair, *records in trials.moved_pairs(folder, members, next(seeds), crossed)
            ]
            moved.append((np.array(p_values) <= 0.05).mean())
        row(error, *counts, *moved)


def main() -> None:
    tables = {t.__name__: t for t in (false_alarms, coverage, further_records, detectable, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--members", type=int, default=500)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    arguments = parser.parse_args()
    for number, (name, table) in enumerate(tables.items(), 1):
        if name in arguments.tables:
            table(arguments.members, itertools.count(10_000 * number))


if __name__ == "__main__":
    main()
