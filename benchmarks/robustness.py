"""What `robustness` lets stand, and `power` against direct simulation.

Run ``python -m benchmarks.robustness``, with "verdicts", "chosen", "power" or "time" for one part.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import xr_granger as xg
from benchmarks import direction_families as families
from benchmarks.timing import best_time

MAX_LAG, SHIFT = 10, 3
METHODS = ("direction", "significance", "forced_response")


def labelled(*records):
    time = {"time": np.arange(float(records[0].shape[-1]))}
    return [xr.DataArray(values, time, ("case", "time")[-values.ndim :]) for values in records]


def verdicts(seed, members, method="direction", samples=400):
    """For each family, how many pairs get a finding from the plain call, and how many keep it."""
    rows = {}
    for group, kinds in (("familiar", families.FAMILIAR), ("unseen", families.UNSEEN)):
        for truth, named in kinds.items():
            for name, family in named.items():
                drawn = families.drawn(family, np.random.default_rng(seed), members, samples, SHIFT)
                report = xg.robustness(*labelled(*drawn), method=method, max_lag=MAX_LAG, seed=seed)
                plain, kept = report.finding.sel(variant="plain"), report.verdict
                coupled = truth != "none" if method == "forced_response" else truth == "forward"
                right = (plain == 1) & coupled
                rows[group, truth, name] = {
                    "right": int(right.sum()),
                    "right and stands": int((right & (kept != 0)).sum()),
                    "wrong": int((~right & (plain != 0)).sum()),
                    "wrong and stands": int((~right & (kept != 0)).sum()),
                }
    return pd.DataFrame(rows).T


def chosen(seed, members=400, samples=1200):
    """Unrelated pairs, each analysed at whichever of nine settings gives a verdict."""
    rng, counts = np.random.default_rng(seed), {"pairs": 0, "get a verdict": 0, "keep it": 0}
    settings = [{"step": step, "origin": origin} for step in (3, 4, 6) for origin in (0, 1, 2)]
    for name in ("red noise", "red noise and eruptions", "showers"):
        drawn = families.drawn(families.FAMILIAR["none"][name], rng, members, samples, 0)
        pair = labelled(*drawn)
        found = np.array([xg.direction(*pair, max_lag=40, **one).verdict for one in settings]) != 0
        counts["pairs"] += members
        for case in np.flatnonzero(found.any(axis=0)):
            own = (record[case] for record in pair)
            report = xg.robustness(*own, max_lag=40, seed=seed, **settings[found[:, case].argmax()])
            counts["get a verdict"] += 1
            counts["keep it"] += int(report.verdict != 0)
    return pd.Series(counts)


def power(seed, method="direction", trials=1000, samples=400, tau=4.0, shares=(0.1, 0.3, 0.6)):
    """Beside the share of verdicts on responses that are simulated here from the true noise.

    `power` knows the noise from one record, so its mean and spread over four are given.
    """
    rng, rows = np.random.default_rng(seed), {}
    drivers = {"red": families.red, "eruptions": families.eruptions, "orbit": families.obliquity}
    for name, kind in drivers.items():
        driver = kind(rng, (1, samples))[0]
        times = np.arange(float(samples))
        fine = np.arange(0, samples - 0.99, 1 / 16)
        forced = signal.lsim(([1], [tau, 1]), np.interp(fine, times, driver - driver.mean()), fine)[
            1
        ]
        noise = families.unit(families.red(rng, (trials, 100 + samples), 3)[:, 100:])
        for error in (0, 2):
            keywords = {"max_lag": MAX_LAG, "dating_error": error}
            stated = xg.power(
                *labelled(noise[:4], driver),
                **{"method": method, "explained": shares, "tau": tau, "seed": seed, **keywords},
            ).power
            offsets = rng.normal(0, error, trials)
            moved = families.unit(np.array([np.interp(times + by, fine, forced) for by in offsets]))
            for share in shares:
                pair = labelled(np.sqrt(share) * moved + np.sqrt(1 - share) * noise, driver)
                own = keywords if method == "direction" else {"n_surrogates": 39, "seed": seed}
                direct = (getattr(xg, method)(*pair, **own).verdict == 1).mean()
                found = stated.sel(explained=share)
                rows[name, error, share] = [
                    100 * float(x) for x in (direct, found.mean(), found.std())
                ]
    return pd.DataFrame(rows, ["direct", "power", "spread"]).T.round(1)


def time():
    """Seconds for volcanoes against the Belize cave, once the loops are compiled."""
    cave = xg.tutorial.open_record("yok").d18O
    events = xg.tutorial.open_record("eruptions")["Global volcanic forcing"]
    arguments = cave, events.granger.regrid("1 yr", how="sum")
    calls = [(xg.robustness, name) for name in METHODS] + [(xg.power, name) for name in METHODS[:2]]
    return pd.Series(
        {
            (call.__name__, name): best_time(
                partial(call, *arguments, method=name, step=5, max_lag=50, seed=0), 2
            )
            for call, name in calls
        }
    ).round(2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["verdicts", "chosen", "power", "time"])
    parser.add_argument("--method", choices=METHODS, default="direction")
    parser.add_argument("--members", type=int, default=10)
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    if "verdicts" in options.parts:
        table = verdicts(options.seed, options.members, options.method)
        print(table.to_string(), table.groupby(level=[0, 1]).sum(), sep="\n\n")
    if "chosen" in options.parts:
        print(chosen(options.seed).to_string())
    if "power" in options.parts:
        print(power(options.seed, options.method).to_string())
    if "time" in options.parts:
        print(time().to_string())


if __name__ == "__main__":
    main()
