"""What a method has to say about its result. Each method fills this in under `methods`."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.methods import statement_of, status_advice
from xr_granger.core.results import DIRECTIONS
from xr_granger.core.status import Status
from xr_granger.core.traits import Trait
from xr_granger.summary.document import Block, Caution, Table
from xr_granger.summary.layout import only_records
from xr_granger.summary.wording import and_relation, number

ALPHA = 0.05


@dataclass(frozen=True)
class Finding:
    """Something that holds in some cells."""

    label: str
    """A word or two for tables, which leave out a finding that has none."""
    claim: str
    """The start of a sentence that goes on "in 12 of 40 cells"."""
    where: xr.DataArray
    sign: xr.DataArray | None = None
    lag: xr.DataArray | None = None
    p_value: xr.DataArray | None = None
    is_link: bool = field(default=True, kw_only=True)
    """False for what says that nothing was found."""

    def sentence(self, evidence: str = "") -> str:
        """For a single cell."""
        lag = "" if self.lag is None else f" at a lag of {number(self.lag)}"
        return f"{f'{self.claim} {evidence}'.strip()}{lag}{and_relation(self.sign)}."


class Concern(NamedTuple):
    """A caution, with the cells that call for it. The fact starts in lower case."""

    where: xr.DataArray
    fact: str
    remedy: str = ""


class DirectedPair(NamedTuple):
    """One direction of a result, and the records at its ends."""

    name: str
    source: str
    target: str
    cells: xr.Dataset


@dataclass(frozen=True)
class MethodSummary:
    """The cells of a result, in memory and in natural units."""

    cells: xr.Dataset

    title: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    """The variables that it cannot do without."""
    own_dims: ClassVar[tuple[str, ...]] = ()
    """Their dims beyond those of the cells."""
    nothing_found: ClassVar[str] = "No pair shows a link."
    """What is said of several pairs if none has a finding."""
    misled_by: ClassVar[Trait] = ~Trait(0)
    """The traits of records that bear on its answer."""
    procedure: ClassVar[str] = ""
    """What was done, in sentences for a paper."""
    references: ClassVar[tuple[str, ...]] = ()
    """The works that those sentences cite."""

    @classmethod
    def has_enough(cls, result: xr.Dataset) -> bool:
        """Whether a selection that has the variables and dims has left the labels it needs."""
        return True

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        """The result with whatever the summary derives from it, and a `status` for each cell."""
        return result

    def answer(self) -> Iterator[Block]:
        """The sentences and tables for a single cell."""
        raise NotImplementedError

    def findings(self) -> list[Finding]:
        """What to count over many cells."""
        return []

    def figures(self) -> dict[str, xr.DataArray]:
        """The few numbers that stand for a cell, by their headings."""
        return {}

    def concerns(self) -> Iterator[Concern]:
        yield from ()

    def next_step(self) -> str:
        """Which call would take the answer further, if any."""
        return ""

    def why_not(self, status: Status) -> Caution:
        """The cause of a missing result, in lower case, and what would help."""
        if status == Status.SAME_RECORD:
            return Caution("a record is compared with itself")
        if status == Status.NOT_A_RECORD:
            return Caution("a variable is no record", "To compare it anyway, name it.")
        statement = statement_of(self.cells.attrs)
        cause, remedy = (statement.advice if statement else status_advice())[status]
        return Caution(cause, f"{remedy}.")

    def labelled_findings(self) -> list[Finding]:
        return [finding for finding in self.findings() if finding.label]

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.cells["status"].dims

    @property
    def subject(self) -> str:
        if not {"driver", "response"} & set(self.dims):
            return f"driver {self.driver}, response {self.response}"
        if self.driver == self.response:
            names = only_records(self.cells)[0]["driver"].values.ravel()
            return f"all pairs of {', '.join(map(str, names))}"
        return f"driver {self.driver}; response {self.response}"

    @property
    def driver(self) -> str:
        return self.name("driver")

    @property
    def response(self) -> str:
        return self.name("response")

    @property
    def pair(self) -> str:
        return f"{self.driver} and {self.response}"

    def name(self, role: str) -> str:
        """The record in a role, or all of them. A selection is newer than the attrs."""
        if role in self.cells.coords:
            return ", ".join(map(str, np.ravel(self.cells[role])))
        return str(self.cells.attrs.get(role, role))

    def directions(self) -> list[DirectedPair]:
        """Forward, and then backward."""
        ends = self.driver, self.response
        return [
            DirectedPair(name, source, target, self.cells.sel(direction=name, drop=True))
            for name, (source, target) in zip(DIRECTIONS, (ends, ends[::-1]), strict=True)
        ]

    def direction_table(self, headings: Mapping[str, str]) -> Table:
        """A row for each direction, with those of these variables that the result has."""
        present = [name for name in headings if name in self.cells]
        rows = [
            [way.name, f"{way.source} -> {way.target}", *(number(way.cells[n]) for n in present)]
            for way in self.directions()
        ]
        return Table(["", "", *(headings[name] for name in present)], rows, labels=2)

    def either(self, name: str, forward: xr.DataArray) -> xr.DataArray:
        """A variable's forward value where a condition holds, and its backward one elsewhere."""
        ahead, back = (self.cells[name].sel(direction=way, drop=True) for way in DIRECTIONS)
        return ahead.where(forward, back)

    def at(self, indices: Mapping[Hashable, int]) -> Self:
        return type(self)(self.cells.isel(indices))

    def fitted(self, array: xr.DataArray) -> Array:
        """An array's values in the cells that have a result, in a row."""
        status = self.cells.status.variable
        values = array.variable.set_dims(status.sizes).transpose(*status.dims).values
        return np.asarray(values[status.values == Status.OK])

    def count(self, where: xr.DataArray) -> int:
        return int(np.count_nonzero(self.fitted(where)))

    def quantile(self, array: xr.DataArray, share: float, where: xr.DataArray | None = None) -> str:
        """One of the values, so that a lag is one that was scanned and infinities do no harm."""
        values = self.fitted(array if where is None else array.where(where)).astype(float)
        known = values[~np.isnan(values)]
        return number(array, np.quantile(known, share, method="nearest") if known.size else np.nan)
