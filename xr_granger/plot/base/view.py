"""A result as the pictures see it: one main variable, its ensemble, and the dims left to draw."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from xr_granger.core.methods import is_declared, main_variable, quantity_of, recognise, statement_of
from xr_granger.core.quantities import Quantity, Scale
from xr_granger.engine.checks import check_probability
from xr_granger.plot.base.coordinates import geography, selector
from xr_granger.summary.layout import is_member as is_member
from xr_granger.summary.layout import map_dims
from xr_granger.summary.natural_units import in_natural_units

Dims = Hashable | Iterable[Hashable] | None
COMPUTED: ContextVar[list[xr.Dataset] | None] = ContextVar("computed", default=None)
"""What a picture has brought into memory, so that its footnote need not compute it again."""
PAIR = ("driver", "response")

# The dims that curves run along. In memory, `period` takes the place of `frequency`.
_SCANS = ("lag", "frequency", "period")
_FEW_STATIONS = 8


@dataclass(frozen=True)
class View:
    """A result without its dims of length 1."""

    data: xr.Dataset
    name: str
    """The variable to draw."""
    members: tuple[Hashable, ...] = ()
    """The dims that shrink to a median and a band."""
    band: float = 0.9
    alpha: float | None = 0.05
    fdr: bool | None = None
    """Whether p-values are adjusted before they meet `alpha`. None leaves it to the picture."""
    subject: str | None = None
    """A title in place of the records' names."""
    drawn_as: Quantity | None = None
    """A description in place of the variable's own, once a picture has changed its values."""

    @property
    def values(self) -> xr.DataArray:
        return self.data[self.name]

    @property
    def quantity(self) -> Quantity:
        return self.drawn_as or quantity_of(self.values)

    @property
    def scale(self) -> Scale:
        return self.quantity.scale

    @property
    def free(self) -> list[Hashable]:
        """The dims that need an axis, a colour or a panel."""
        taken = ("direction", "hypothesis", *self.members)
        return [dim for dim in self.values.dims if dim not in taken]

    @property
    def scan(self) -> str:
        """The dim that the variable's curves run along, if it has that dim."""
        return next((dim for dim in _SCANS if dim in self.values.dims), "lag")

    @property
    def is_map(self) -> bool:
        """Whether the cells have places. A few stations are clearer by name than on a map."""
        if not geography(self.data, map_dims(self.data, self.free)):
            return False
        first, *others = map_dims(self.data, self.free)
        return bool(others) or self.data.sizes[first] > _FEW_STATIONS

    @property
    def is_ensemble(self) -> bool:
        return any(dim in self.values.dims for dim in self.members)

    @property
    def n_members(self) -> int:
        return int(np.prod([self.data.sizes[dim] for dim in self.members]))

    @property
    def direction(self) -> str | None:
        """The one direction that the variable is about, if there is one."""
        coord = self.values.coords.get("direction")
        both_ways = self.scale is not Scale.RATIO
        return str(coord.item()) if both_ways and coord is not None and not coord.ndim else None

    def of(self, *names: str, source: str) -> Self:
        """The view of the first of these variables that exists. ``source`` says what gives one."""
        for name in names:
            if name in self.data.data_vars:
                return replace(self, name=name)
        raise ValueError(
            f"This picture needs {' or '.join(map(repr, names))}, but the result holds "
            f"{list(self.data.data_vars)}. Use a result of {source}, or call .granger.plot()."
        )

    def towards(self, direction: str) -> Self:
        """One direction, if the result still has both."""
        both = "direction" in self.data.dims
        return replace(self, data=self.data.sel(direction=direction)) if both else self

    def at(self, index: Mapping[Any, int]) -> Self:
        return replace(self, data=self.data.isel(index))

    def each(self, dim: Hashable | None) -> Iterator[Self]:
        """The views along a dim, or the view itself if its variable lacks that dim."""
        if dim not in self.values.dims:
            yield self
            return
        for index in range(self.data.sizes[dim]):
            yield self.at({dim: index})

    def ready(self, room: int, needs: Sequence[Hashable] = ()) -> Self:
        """In memory, once it is sure that the picture can hold it: ``needs`` and ``room`` more."""
        if missing := [dim for dim in needs if dim not in self.free]:
            raise ValueError(
                f"This picture needs several values along {missing}, but {self.name!r} varies "
                f"along {self.free}. Call .granger.plot() for a picture that suits it."
            )
        others = self.by_interest([dim for dim in self.free if dim not in needs])
        if surplus := others[room:]:
            raise self.too_much(surplus)
        data = self.data.compute()
        if (computed := COMPUTED.get()) is not None:
            computed.append(data)
        data = in_natural_units(data)
        if "frequency" in data.dims:
            data = data.isel(frequency=np.isfinite(data.period.values)).swap_dims(
                frequency="period"
            )
        return replace(self, data=data)

    def too_much(self, surplus: list[Hashable]) -> ValueError:
        """The error that says how to be rid of these dims."""
        return ValueError(
            f"{self.name!r} varies along {self.free}, which is too much for this picture. "
            f"Select first, as in result{selector(self.data, surplus)}.granger.plot()"
        )

    def by_interest(self, dims: Sequence[Hashable]) -> list[Hashable]:
        """The dims in the order in which they deserve an axis."""
        spatial = map_dims(self.data, self.free) if self.is_map else ()
        return sorted(
            dims,
            key=lambda dim: (
                *(dim != self.scan, dim not in spatial, dim != "window", dim in (*PAIR, "record")),
                -self.data.sizes[dim],
            ),
        )

    def median(self, array: xr.DataArray | None = None) -> xr.DataArray:
        return self._quantile(self.values if array is None else array, 0.5)

    def interval(self) -> tuple[xr.DataArray, xr.DataArray, str] | None:
        """The ensemble's band, or else the result's own interval, with words for a legend."""
        if self.is_ensemble:
            low, high = (self._quantile(self.values, (1 + s * self.band) / 2) for s in (-1, 1))
            return low, high, f"{100 * self.band:g}% of {self.n_members} members"
        ends = [f"{self.name}_{end}" for end in ("low", "high")]
        if not all(end in self.data for end in ends):
            return None
        level = self.data.attrs.get("level")
        words = "interval" if level is None else f"{100 * level:g}% interval"
        return self.data[ends[0]], self.data[ends[1]], words

    def _quantile(self, array: xr.DataArray, share: float) -> xr.DataArray:
        dims = [dim for dim in self.members if dim in array.dims]
        if not dims:
            return array
        with warnings.catch_warnings():
            # A cell in which no member has a value is a gap in the picture, and no fault.
            warnings.simplefilter("ignore", RuntimeWarning)
            found = array.astype(float).quantile(share, dims, keep_attrs=True)
        return found.drop_vars("quantile")


def view_of(
    subject: xr.Dataset | xr.DataArray,
    ensemble: Dims = None,
    band: float = 0.9,
    alpha: float | None = 0.05,
    fdr: bool | None = None,
) -> View:
    """Recognise a result, or one variable of a result, without computing it."""
    check_probability(band, "band", 0.9)
    if alpha is not None:
        check_probability(alpha, "alpha", 0.05)
    if fdr not in (None, True, False):
        raise ValueError(f"fdr={fdr!r} is no switch. Pass fdr=True, and the level as alpha=0.05.")
    data = _drawable(subject)
    if empty := [dim for dim, size in data.sizes.items() if not size]:
        raise ValueError(f"The result is empty along {empty}. Check the selection that made it.")
    name = main_variable(data)
    if ensemble is None:
        members = [dim for dim in data.dims if is_member(dim)]
    elif isinstance(ensemble, str) or not isinstance(ensemble, Iterable):
        members = [ensemble]
    else:
        members = list(ensemble)
    choices = [dim for dim in data.dims if dim not in ("direction", "hypothesis")]
    if unknown := [dim for dim in members if dim not in choices]:
        raise ValueError(f"ensemble names {unknown}. Pick from the result's dims {choices}.")
    data = data.squeeze()
    for dim in data.dims:
        if data.get_index(dim).nlevels > 1 and geography(data, [dim]):
            # A stacked grid is drawn as a mesh.
            data = data.reset_index(dim)
    return View(data, name, tuple(dim for dim in members if dim in data.dims), band, alpha, fdr)


def _drawable(subject: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """The declared variables of a result. What runs along time is a record, unless it says not."""
    result = recognise(subject)
    is_coordinate = isinstance(subject, xr.DataArray) and subject.name in subject.coords
    if result is not None and not is_coordinate:
        declared = result[[name for name in result.data_vars if is_declared(name)]]
        if declared and (statement_of(result.attrs) or "time" not in declared.dims):
            return declared
    if isinstance(subject, xr.DataArray):
        found = "This unnamed array" if subject.name is None else repr(subject.name)
    else:
        found = f"A Dataset of {[str(name) for name in subject.data_vars]}"
    raise ValueError(
        f"{found} is not the result of an analysis. Draw one, as in "
        "response.granger.ratio(driver).granger.plot(), or draw two records with "
        "response.granger.plot.overview(driver)."
    )
