"""`direction`: the probabilities of the four hypotheses."""

from collections.abc import Iterator

import xarray as xr

from xr_granger.core.results import HYPOTHESES, VERDICTS
from xr_granger.core.traits import BEYOND_SURROGATES
from xr_granger.engine.posterior import shows_coupling
from xr_granger.summary import concerns
from xr_granger.summary.base import Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.references import ELSEMUELLER, SMIRNOV
from xr_granger.summary.wording import (
    and_relation,
    counted,
    level_text,
    listed,
    number,
    probability_text,
)

# Weights that amount to fewer equal ones than this, and than this share of all, average little.
_FEW_CHRONOLOGIES, _FEW_OF_ALL = 5, 0.6
_LARGE_ERROR = 0.05


class Direction(MethodSummary):
    title = "Direction"
    misled_by = BEYOND_SURROGATES
    needs = ("verdict", "probability", "best_lag", "at_edge", "sign", "status")
    own_dims = ("hypothesis", "direction")
    procedure = (
        "We compared four hypotheses, that the driver drives, that the response does, that both do "
        "and that neither does, by Bayes factors averaged over the lag and the dating error (for "
        "the problem see Smirnov et al.). The factors come from a neural network trained on "
        "simulated records (as in Elsemüller et al.). A verdict needed the stated level of "
        "probability."
    )
    references = (SMIRNOV, ELSEMUELLER)

    def answer(self) -> Iterator[Block]:
        claims, verdict = self._claims(), int(self.cells.verdict)
        best = max(HYPOTHESES, key=lambda name: float(self._probability(name)))
        chance = f"(probability {number(self._probability(best))})"
        withheld = not verdict and best in HYPOTHESES[:2] and bool(self._is_sure(best))
        on_one_member = withheld and "member_weight" in self.cells
        if self._unfamiliar:
            yield f"There is no answer for {self.pair} that can be trusted."
        elif verdict:
            yield self.findings()[verdict < 0].sentence(chance)
        elif self._is_sure(best) and best in ("mutual", "none"):
            yield f"{claims[best]} {chance}."
        elif on_one_member:
            yield f"That {claims[best]} {chance} rests on a single chronology."
        elif self._coupled:
            coupled = probability_text(1 - self._probability("none"))
            sign = and_relation(self.either("sign", self._leans_forward))
            yield f"{self.pair} are coupled (probability {coupled}){sign}."
            yield "The data do not tell which drives which."
            yield from self._if_one_way()
        else:
            yield f"The data do not tell whether {self.pair} are coupled."
            if 1 - self._probability("none") >= self._level:
                yield "Coupling owes much of its probability to the prior."
        wanting = not (verdict or self._unfamiliar or on_one_member)
        needs = f" (it needs {level_text(self.cells)}for one direction)" * wanting
        yield f"Verdict: {VERDICTS[verdict]}{needs}"

        rows = [
            [
                way.name,
                f"{way.source} -> {way.target}",
                *map(number, (self._probability(way.name), way.cells.best_lag, way.cells.sign)),
            ]
            for way in self.directions()
        ]
        for name, meaning in (("mutual", "neither leads"), ("none", "no coupling")):
            rows.append([name, meaning, number(self._probability(name)), "", ""])
        yield Table(["", "", "probability", "best lag", "sign"], rows, labels=2)
        if "member_weight" in self.cells:
            yield (
                f"The answer averages {self.cells.member_weight.size} chronologies. Their weights "
                f"amount to {counted(round(float(self._effective_members())), 'equal one')}."
            )
        if (error := self._drawing_error).notnull():
            yield f"Another draw of them would move a probability by about {float(error):.2f}."

    def _if_one_way(self) -> Iterator[str]:
        """The answer under the paper's premise, if that would reach the level."""
        ways = sorted(self.directions(), key=lambda way: -float(self._probability(way.name)))
        chances = [float(self._probability(way.name)) for way in ways]
        share = chances[0] / (sum(chances) or 1)
        if share >= self._level:
            percent = "over 99" if share > 0.995 else f"{100 * share:.0f}"
            yield (
                f"If the coupling runs one way, it is from {ways[0].source} to {ways[0].target} "
                f"({percent}%)."
            )

    def findings(self) -> list[Finding]:
        claims, verdict = self._claims(), self.cells.verdict
        found = [
            Finding(way.name, claims[way.name], verdict == code, way.cells.sign, way.cells.best_lag)
            for way, code in zip(self.directions(), (1, -1), strict=True)
        ]
        mutual, none = ((verdict == 0) & self._is_sure(name) for name in ("mutual", "none"))
        open_question = (verdict == 0) & ~mutual & ~none
        coupled, sign = self._coupled, self.either("sign", self._leans_forward)
        return [
            *found,
            Finding("mutual", claims["mutual"], mutual),
            Finding("coupled", claims["coupled"], open_question & coupled, sign),
            Finding("none", claims["none"], none, is_link=False),
            Finding("undecided", claims["undecided"], open_question & ~coupled, is_link=False),
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        return {f"P({name})": self._probability(name) for name in HYPOTHESES}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        if "unfamiliar" in cells:
            odd = [way.target for way in self.directions() if self.count(way.cells.unfamiliar)]
            unnamed = not odd or {"driver", "response"} & set(self.dims)
            subject = "a record is" if unnamed else f"{listed(odd)} {'are' if odd[1:] else 'is'}"
            yield Concern(
                self._unfamiliar,
                f"{subject} unlike the records that the network was trained on, so the "
                "probabilities may be far off and there is no verdict",
                "Look for wild values, steps, or a cycle or formula with no noise.",
            )
        decided, lag = cells.verdict != 0, self.either("best_lag", self._leans_forward)
        # The losing direction counts too: it may lose only because its peak is cut off.
        at_edge = concerns.on_far_edge(cells.best_lag, cells.at_edge, cells).any("direction")
        yield concerns.peak_at_edge((self._coupled | decided) & at_edge)
        keyword = "min_lag" if str(cells.attrs.get("dating_error")) == "0" else "dating_error"
        yield from concerns.about_timing(self, lag, decided, keyword)
        yield Concern(
            self._is_sure("mutual"),
            "coupling with no leader can be feedback, a common driver or too coarse a step",
        )
        if "member_weight" in cells:
            members = cells.member_weight.size / cells.status.size
            yield Concern(
                self._effective_members() < min(_FEW_CHRONOLOGIES, _FEW_OF_ALL * members),
                "very few chronologies carry the weight, so the answer hangs on the draw",
                "More members would cover the dating error better.",
            )
        yield Concern(
            self._drawing_error > _LARGE_ERROR,
            f"the draw of chronologies leaves a probability uncertain by over {_LARGE_ERROR}",
            "More members would narrow that.",
        )
        yield from concerns.about_records(self)

    def next_step(self) -> str:
        return concerns.next_step(bool(self.count(self.cells.verdict != 0)), "direction")

    def _claims(self) -> dict[str, str]:
        # Among all pairs, a pair and its mirror image must make the same claim.
        either_first = listed(sorted([self.driver, self.response]))
        return {
            **{way.name: f"{way.source} drives {way.target}" for way in self.directions()},
            "mutual": f"{either_first} are coupled with neither in the lead",
            "none": f"No coupling shows between {self.pair}",
            "coupled": f"{either_first} are coupled with the direction undecided",
            "undecided": "The data do not tell whether there is coupling",
        }

    def _probability(self, hypothesis: str) -> xr.DataArray:
        return self.cells["probability"].sel(hypothesis=hypothesis, drop=True)

    def _effective_members(self) -> xr.DataArray:
        """Kish's effective number of chronologies."""
        weights = self.cells["member_weight"]
        return 1 / (weights**2).sum([d for d in weights.dims if d not in self.dims], min_count=1)

    def _is_sure(self, hypothesis: str) -> xr.DataArray:
        return (self._probability(hypothesis) >= self._level) & ~self._unfamiliar

    @property
    def _unfamiliar(self) -> xr.DataArray:
        """Results of earlier releases have no such flag."""
        if "unfamiliar" not in self.cells:
            return xr.zeros_like(self.cells["status"], bool)
        return self.cells["unfamiliar"].astype(bool).any("direction")

    @property
    def _drawing_error(self) -> xr.DataArray:
        if "probability_error" not in self.cells:
            return xr.full_like(self.cells["status"], float("nan"), float)
        return self.cells["probability_error"].max("hypothesis", skipna=False)

    @property
    def _coupled(self) -> xr.DataArray:
        return shows_coupling(self.cells) & ~self._unfamiliar

    @property
    def _level(self) -> float:
        return float(self.cells.attrs.get("level", 0.9))

    @property
    def _leans_forward(self) -> xr.DataArray:
        return self._probability("forward") >= self._probability("backward")
