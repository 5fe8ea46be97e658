"""What a referee asks: `robustness` and `power`."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.analysis.power import ENOUGH_POWER
from xr_granger.analysis.robustness import HIGHEST_FALSE_RATE, LEAST_AGREEMENT
from xr_granger.core.results import VERDICTS
from xr_granger.core.status import Status
from xr_granger.core.traits import BEYOND_SURROGATES
from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.engine.variants import PLAIN
from xr_granger.summary import concerns
from xr_granger.summary.base import Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.wording import counted, listed, number, percent

_SETTING_NAMES = {
    "step": "the step",
    "origin": "the grid's origin",
    "max_lag": "max_lag",
    "period": "the period",
    "detrend": "detrending",
    "without_event": "leaving out one event",
}
_SUPPORT = {1: "agrees", 0: "differs", -1: "opposes"}


def listed_variants(cells: xr.Dataset) -> xr.Dataset:
    """One cell's variants, the plain call first. Among all pairs, those of others are left out."""
    settings = [PLAIN, *_SETTING_NAMES]
    own = (cells["variant_status"] == Status.OK) | (cells["reason"] != "")
    if not {"driver", "response"} & set(cells.coords):
        own |= True
    ranks = np.array([settings.index(setting) for setting in cells["setting"].values])
    order = np.argsort(ranks, kind="stable")
    return cells.isel(variant=order[own.values[order]])


def finding_words(cells: xr.Dataset) -> list[str]:
    """Each variant's finding, or that it has none."""
    words = {1: "found", 0: "not found"} if "gain" in cells else VERDICTS
    return [
        "no result" if status else words[int(finding)]
        for finding, status in zip(
            cells["finding"].values, cells["variant_status"].values, strict=True
        )
    ]


def why_missing(variant: xr.Dataset) -> str:
    status = Status(int(variant["variant_status"]))
    return str(variant["reason"].item()) or f"Its status is {status.name}."


def _gain(cells: xr.Dataset) -> xr.DataArray:
    return cells["gain"].assign_attrs(units=gain_unit(with_own_units(cells)))


class Robustness(MethodSummary):
    title = "Robustness"
    misled_by = BEYOND_SURROGATES
    needs = ("finding", "support", "variant_status", "verdict", "agreement", "false_rate", "status")
    own_dims = ("variant",)
    nothing_found = "No pair has an answer that stands."
    procedure = (
        "To see whether the answer depends on our choices, we repeated the analysis with one "
        "setting changed at a time, and on surrogates of the response that owe nothing to the "
        "driver. We let an answer stand only if no variant gave the opposite one, at least two "
        "thirds leaned the same way, and at most a tenth of the surrogates gave it too."
    )

    def answer(self) -> Iterator[Block]:
        cells = listed_variants(self.cells)
        ran = cells.isel(variant=(cells.variant_status == Status.OK).values)
        others = ran.isel(variant=(ran.setting != PLAIN).values)
        plain, count = int(self._plain), others.sizes["variant"]
        same = int(((others.finding == plain) & (others.support > 0)).sum())
        if not plain:
            yield f"{self._undecided}, and so are {same} of {counted(count, 'variant')}."
            if picked := others.variant[(others.finding != 0).values].values.tolist():
                yield f"An answer could be had by choosing {listed(picked)}, and would not stand."
        else:
            fate = (
                "stands"
                if self.cells.verdict
                else f"does not stand: {listed(self._faults(others))}"
            )
            yield f"The finding that {self._claim(plain)} {fate}."
            leaning = int((others.support > 0).sum()) - same
            more = f", and {leaning} more lean that way" * (leaning > 0)
            yield f"Of {counted(count, 'variant')}, {same} give the same answer{more}."
        yield from self._what_matters(ran)
        trials = counted(int(cells.attrs.get("n_trials", 0)), "surrogate")
        rate, such = percent(float(cells.false_rate)), "this" if plain else "a"
        yield f"Of {trials} of {self.response}, {rate} get {such} finding."
        yield f"Verdict: {VERDICTS[int(cells.verdict)]}"

        columns = self._columns(cells)
        rows = [
            [str(cells.variant[i].item()), word, self._support(cells, i)]
            + [number(values[i]) for values in columns.values()]
            for i, word in enumerate(finding_words(cells))
        ]
        yield Table(["", "finding", "", *columns], rows, labels=3)
        for index in np.flatnonzero(cells.variant_status.values):
            variant = cells.isel(variant=index)
            yield f"Could not run {variant.variant.item()}. {why_missing(variant)}"

    def next_step(self) -> str:
        if "gain" in self.cells or self.count(self._plain != 0):
            return ""
        return concerns.next_step(False, str(self.cells.attrs.get("repeated", "direction")))

    @staticmethod
    def _support(cells: xr.Dataset, index: int) -> str:
        if cells.setting[index] == PLAIN or cells.variant_status[index]:
            return ""
        leans = cells.support[index] > 0 and cells.finding[index] != cells.finding[0]
        return "leans" if leans else _SUPPORT[int(cells.support[index])]

    def _faults(self, others: xr.Dataset) -> Iterator[str]:
        if opposed := others.variant[(others.support < 0).values].values.tolist():
            yield f"the opposite comes out with {listed(opposed)}"
        if not others.sizes["variant"]:
            yield "no variant could be run"
        if self.cells.agreement < LEAST_AGREEMENT:
            yield "too few variants agree"
        if not self.cells.false_rate <= HIGHEST_FALSE_RATE:
            yield "unrelated surrogates get it too often"

    def _what_matters(self, ran: xr.Dataset) -> Iterator[str]:
        """The setting over which the main number ranges most, the plain call included."""
        name, values = self._main_number(ran)
        scaled = np.log(values.values.clip(1e-9, 1e9)) if name == "the ratio" else values.values
        groups = {
            setting: ran.setting.isin([setting, PLAIN]).values
            for setting in _SETTING_NAMES
            if (ran.setting == setting).any()
        }
        if groups:
            setting = max(groups, key=lambda one: float(np.ptp(scaled[groups[one]])))
            own = values[groups[setting]]
            low, high = (number(values, float(end)) for end in (own.min(), own.max()))
            change = f"stays at {low}" if low == high else f"runs from {low} to {high}"
            yield f"What matters most is {_SETTING_NAMES[setting]}, with which {name} {change}."

    def _main_number(self, cells: xr.Dataset) -> tuple[str, xr.DataArray]:
        if "probability" not in cells:
            return ("the gain", _gain(cells)) if "gain" in cells else ("the ratio", cells.ratio)
        ways = cells.probability.sel(hypothesis=["forward", "backward"])
        likelier = int(np.argmax(ways.isel(variant=0).values))
        claim = self._claim(1 - 2 * likelier)
        return f"the probability that {claim}", ways.isel(hypothesis=likelier)

    def _columns(self, cells: xr.Dataset) -> dict[str, xr.DataArray]:
        if "probability" in cells:
            names = ("forward", "backward")
            return {f"P({name})": cells.probability.sel(hypothesis=name) for name in names}
        if "gain" in cells:
            return {"gain": _gain(cells), "peak lag": cells.peak_lag, "p-value": cells.p_value}
        tests = {f"{way} p": cells.p_value.sel(direction=way) for way in cells.direction.values}
        return {"ratio": cells.ratio} | tests

    def findings(self) -> list[Finding]:
        verdict = self.cells.verdict
        codes = {"responds": 1} if "gain" in self.cells else {"forward": 1, "backward": -1}
        found = [
            Finding(label, f"It stands that {self._claim(code)}", verdict == code)
            for label, code in codes.items()
        ]
        fallen = (self._plain != 0) & (verdict == 0)
        return [
            *found,
            Finding("falls", "The plain call's answer does not stand", fallen, is_link=False),
            Finding("undecided", self._undecided, self._plain == 0, is_link=False),
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        return {"agreement": self.cells.agreement, "false rate": self.cells.false_rate}

    def concerns(self) -> Iterator[Concern]:
        yield from concerns.about_records(self)

    def _claim(self, code: int) -> str:
        if "gain" in self.cells:
            return f"{self.response} responds to {self.driver}"
        return " drives ".join((self.driver, self.response)[::code])

    @property
    def _undecided(self) -> str:
        return f"The plain call on {self.pair} is undecided"

    @property
    def _plain(self) -> xr.DataArray:
        return self.cells["finding"].sel(variant=PLAIN, drop=True)

    @classmethod
    def has_enough(cls, result: xr.Dataset) -> bool:
        numbers = any(name in result for name in ("probability", "gain", "ratio"))
        return numbers and PLAIN in result["variant"].values


class Power(MethodSummary):
    title = "Power"
    misled_by = BEYOND_SURROGATES
    needs = ("power", "coupling_power", "wrong_way", "detectable", "tau", "status")
    own_dims = ("explained",)
    procedure = (
        "To see what these records could have shown, we added first-order responses to the driver, "
        "of several shares of the variance, to surrogates of the response at its own sample times, "
        "and counted how often the analysis found them."
    )

    def answer(self) -> Iterator[Block]:
        cells, method = self.cells, self.cells.attrs.get("repeated", "the method")
        would = f"If {self.driver} drove {self.response}, {method} would say so"
        least, most = (cells.isel(explained=end) for end in (0, -1))
        if cells.detectable.notnull():
            share = percent(float(cells.detectable))
            bound = "even for" if least.power >= ENOUGH_POWER else "from"
            yield f"{would} four times in five {bound} {share} of the variance."
            yield "An undecided answer speaks against a stronger response, but not a weaker one."
        else:
            share, rate = (percent(float(most[name])) for name in ("explained", "power"))
            yield f"{would} in only {rate} of cases, even if it explained {share} of the variance."
            yield "So an undecided answer is no evidence against such a response."
        trials = int(cells.attrs.get("n_trials", 1))
        yield (
            f"The response time is {number(cells.tau)}. Each row has {counted(trials, 'trial')}, "
            f"and so a standard error of up to {50 / np.sqrt(trials):.2g} points."
        )
        names = ("explained", "power", "coupling_power", "wrong_way")
        rows = [
            [percent(float(cells[name][i])) for name in names]
            for i in range(cells.sizes["explained"])
        ]
        yield Table(["explained", "right verdict", "coupling shows", "wrong verdict"], rows, 0)

    def findings(self) -> list[Finding]:
        blind = "No response that was tried would be found four times in five"
        return [Finding("too weak", blind, self.cells.detectable.isnull(), is_link=False)]

    def figures(self) -> dict[str, xr.DataArray]:
        return {"detectable": self.cells.detectable, "response time": self.cells.tau}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        unknown = cells.attrs.get("dating_error") == "unknown" and not concerns.has_dates(cells)
        yield Concern(
            (cells.power.max("explained") > 0) & unknown,
            "no dating error was simulated, and one that wanders would lower the power",
            "State its size, as in dating_error=xg.RandomWalk(20).",
        )
        yield from concerns.about_records(self)
