"""`effects`: its speed beside tigramite, and how often its intervals hold the truth."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from scipy.linalg import expm

import xr_granger as xg
from benchmarks.timing import best_times, report

MEMBERS, SAMPLES, CELLS, LAGS = 2000, 1000, 512, 5
NAMES = ["x", "m", "y"]


def chain(memory: float = 0.5, link: float = 0.4, shortcut: float = 0.0) -> np.ndarray:
    """The weights of x -> m -> y on (lag, response, driver), with a shortcut at lag 2."""
    weights = np.array([memory * np.eye(3) + link * np.eye(3, k=-1), np.zeros((3, 3))])
    weights[1, 2, 0] = shortcut
    return weights


def simulate(weights: np.ndarray, shocks: np.ndarray) -> xr.Dataset:
    """From shocks on (time, member, record), less the first 100 steps."""
    values = shocks.copy()
    for t in range(len(weights), len(values)):
        for lag, matrix in enumerate(weights, 1):
            values[t] += values[t - lag] @ matrix.T
    records = {name: (("time", "member"), values[100:, :, k]) for k, name in enumerate(NAMES)}
    return xr.Dataset(records, {"time": np.arange(len(values) - 100)})


def true_effects(weights: np.ndarray, lags: int) -> dict[str, np.ndarray]:
    """Of x on y, by running the system on one pulse, with m free and held."""

    def pulse(weights: np.ndarray) -> np.ndarray:
        shocks = np.zeros((101 + lags, 1, 3))
        shocks[100, 0, 0] = 1
        return simulate(weights, shocks).y.values[1:, 0]

    total, held = pulse(weights), pulse(weights * np.array([1, 0, 1])[:, None])
    direct = np.pad(weights[:, 2, 0], (0, lags))[:lags]
    return {"total": total, "direct": direct, "mediated": total - held}


def families(generator: np.random.Generator) -> Iterator[tuple[str, np.ndarray, xr.Dataset]]:
    def normal(samples: int = SAMPLES) -> np.ndarray:
        return generator.standard_normal((100 + samples, MEMBERS, 3))

    def case(name: str, weights: np.ndarray, shocks: np.ndarray) -> tuple:
        return name, weights, simulate(weights, shocks)

    both = chain(shortcut=0.25)
    yield case("a chain", chain(), normal())
    yield case("a chain with a shortcut", both, normal())
    yield case("200 samples", both, normal(200))
    yield case("a weak shortcut, often missed", chain(shortcut=0.06), normal())
    yield case("persistent records", chain(0.95, 0.1, 0.1), normal())
    yield case("correlated shocks", both, normal() + normal()[..., :1])
    yield case("lognormal spikes", both, np.exp(normal()))
    cyclic = both + np.array([0.8, -0.7])[:, None, None] * np.eye(3)
    yield case("oscillations", cyclic, normal())
    yield (
        "5 % gaps",
        both,
        simulate(both, normal()).where(generator.random((SAMPLES, MEMBERS)) > 0.05),
    )
    summer = np.where(np.arange(100 + SAMPLES) % 12 < 3, 1, 0.3)[:, None, None]
    yield case("all vary most in summer", both, normal() * summer)
    drift = np.eye(3, k=-1) - np.eye(3)
    ds = xg.LinearSystem(drift).simulate(
        SAMPLES, step=0.25, n_members=MEMBERS, seed=generator, all_variables=True
    )
    ds = ds.rename(effect="x", cause="m", z2="y").assign_coords(time=np.arange(SAMPLES))
    yield "a continuous chain, sampled", expm(0.25 * drift)[None], ds


def coverage() -> None:
    """The lowest and highest over all kinds and lags whose true effect is not zero."""
    for name, weights, ds in families(np.random.default_rng(2)):
        found = ds.granger.effects("x", "y", through="m", max_lag=3, horizon=6)
        truths = true_effects(weights, 6)
        held = {
            kind: ((found[f"{kind}_low"] <= truth) & (truth <= found[f"{kind}_high"])).mean(
                "member"
            )
            for kind, truth in truths.items()
        }
        shares = np.concatenate([held[kind].values[truth != 0] for kind, truth in truths.items()])
        report(f"{name}: lowest coverage", shares.min(), "0.85-0.95")
        report(f"{name}: highest coverage", shares.max(), "0.85-0.95")
        absent = (ds.granger.effects("y", "x", max_lag=3).p_value < 0.05).mean()
        report(f"{name}: p < 0.05 against the chain", absent, "0.05")


def tigramite(values: np.ndarray, draws: int) -> list[float]:
    """The links, the effects along them, and with ``draws`` their bootstrap intervals."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.models import LinearMediation
    from tigramite.pcmci import PCMCI

    frame = DataFrame(values)
    search = PCMCI(frame, ParCorr(), verbosity=0)
    links = search.run_pcmci(tau_min=1, tau_max=LAGS, pc_alpha=0.2, fdr_method="fdr_bh")
    model = LinearMediation(frame, data_transform=None)
    model.fit_model(search.return_parents_dict(links["graph"], links["val_matrix"]), LAGS)
    calls = [
        (name, {"i": 0, "tau": lag, "j": 2, **through})
        for name, through in (("get_ce", {}), ("get_coeff", {}), ("get_mce", {"k": 1}))
        for lag in range(1, LAGS + 1)
    ]
    if draws:
        model.fit_model_bootstrap(seed=0, boot_samples=draws)
        for call in calls:
            model.get_bootstrap_of(*call)
    return [getattr(model, name)(**keywords) for name, keywords in calls]


def speed() -> None:
    shocks = np.random.default_rng(0).standard_normal((100 + SAMPLES, CELLS, 3))
    grid = simulate(chain(shortcut=0.25), shocks)
    one = grid.isel(member=0)
    values = one.to_dataarray().values.T
    effects = partial(xg.effects, driver="x", response="y", through="m", max_lag=LAGS)
    ours = effects(one)[["total", "direct", "mediated"]].to_dataarray()
    np.testing.assert_allclose(ours.values.ravel(), tigramite(values, 0), atol=1e-8)
    calls = {"one": partial(effects, one), "grid": partial(effects, grid)}
    calls |= {"with": partial(tigramite, values, 100), "without": partial(tigramite, values, 0)}
    seconds = best_times(calls, 3)
    for label, each in (("one call", seconds["one"]), ("a cell", seconds["grid"] / CELLS)):
        report(f"{label}, milliseconds", 1e3 * each)
        report("times faster than tigramite with 100 draws", seconds["with"] / each, ">= 20")
        report("times faster than tigramite with no intervals", seconds["without"] / each)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "coverage"]:
        {"speed": speed, "coverage": coverage}[part]()
