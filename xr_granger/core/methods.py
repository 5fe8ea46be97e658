"""What each method states about its result, and the registry of those statements.

The command line, summaries, figures and warnings read the registry, and list no methods themselves.
"""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr

from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.results import DURATION_NAMES, SHARED
from xr_granger.core.status import Status
from xr_granger.core.traits import TRAITS


class Advice(NamedTuple):
    """Why there is no result, in lower case, and what would help. Neither has a full stop."""

    cause: str
    remedy: str


def status_advice(fewer_terms: str = "Pass a smaller max_lag or order") -> dict[Status, Advice]:
    """The usual advice for each status. ``fewer_terms`` says how to make the model smaller."""
    return {
        Status.ALL_MISSING: Advice(
            "a record has no values where the other has",
            "Check the selection and any mask; for an uneven record, pass a larger step",
        ),
        Status.TOO_SHORT: Advice(
            "too few complete rows are left at some lag",
            f"{fewer_terms}, or a larger step if a record is sparse. If only some months were "
            'selected, pass the whole year and name them with season, as in season="JJAS"',
        ),
        Status.CONSTANT: Advice(
            "a record is constant", "Check the selection, or pass a longer window"
        ),
        Status.COLLINEAR: Advice(
            "the records or their past values copy one another at some lag",
            f"Leave out records or controls that were made from another. {fewer_terms} if one "
            "repeats itself",
        ),
        Status.EXACT_FIT: Advice(
            "a record follows exactly from its own past, as a line or a pure cycle does",
            "Check the selection. Such a record can be a control, or the driver in "
            ".granger.forced_response(), but leaves nothing to predict",
        ),
    }


@dataclass(frozen=True, kw_only=True)
class Method:
    """A method's statement, which `engine.calls.public_method` attaches to its function."""

    purpose: str
    """One line, for the list of commands."""
    rank: int
    """Its place in that list, which starts with what a newcomer needs."""
    variables: Mapping[str, Quantity]
    """All its data variables, and the coordinates that are not among the shared ones."""
    main: tuple[str, ...]
    """What its figure shows: the first of these that a selection has left."""
    summary: str
    """Its `MethodSummary`, as "module:Class" under `summary.methods`."""
    advice: Mapping[Status, Advice]
    """For each failure. A result with no `status` counts as ALL_MISSING where it is NaN."""
    controls_fdr: bool = False
    """Whether it does so itself, which leaves nothing for the option `--fdr`."""
    one_cell_per_figure: bool = False
    """Whether a figure has no room for a map or for windows."""
    line_markers: bool = True
    """Whether its lines join separate estimates, each of which gets a dot."""
    option_help: Mapping[str, str] = field(default_factory=dict)
    """Help on the command line, for keywords whose docstring would mislead there."""

    def __post_init__(self) -> None:
        if "status" in self.variables:
            # The engine looks at the records of every method.
            object.__setattr__(self, "variables", {**self.variables, TRAITS: SHARED[TRAITS]})
        if not self.main or not set(self.main) <= set(self.variables):
            raise ValueError(f"main={self.main} must name some of {list(self.variables)}.")
        main = self.variables[self.main[0]]
        if not main.figure:
            raise ValueError(f'{self.main[0]!r} needs a figure, such as "dispatch:by_dims".')
        if "p_value" in self.variables and not main.tested:
            raise ValueError(f"There is a p_value, so {self.main[0]!r} needs tested=True.")
        failures = set(Status) - {Status.OK, Status.SAME_RECORD, Status.NOT_A_RECORD}
        needed = {Status.ALL_MISSING} if self.returns_array else failures
        if missing := needed - set(self.advice):
            raise ValueError(f"The advice leaves out {sorted(code.name for code in missing)}.")

    @property
    def has_physical_units(self) -> bool:
        return any(q.unit in (Unit.OF_RESPONSE, Unit.PER_DRIVER) for q in self.variables.values())

    @property
    def returns_array(self) -> bool:
        """Whether the result is one DataArray, which bears the method's name."""
        return "status" not in self.variables


class Registered(NamedTuple):
    """A public function with its statement."""

    function: Callable[..., Any]
    statement: Method

    @property
    def first_parameter(self) -> str:
        """It is "response" for a pair of records, "records" for many and "record" for one."""
        return next(iter(inspect.signature(self.function).parameters))


METHODS: dict[str, Registered] = {}
"""By the name of the function, which is also the `method` in the attrs of its results."""
_MEANINGS: dict[Hashable, list[Quantity]] = {name: [shared] for name, shared in SHARED.items()}
_UNDECLARED = Quantity("", Unit.NONE, Scale.PLAIN)


def register(function: Callable[..., Any], statement: Method) -> None:
    """Methods may give one name to different quantities, if their long names tell them apart."""
    for name, quantity in statement.variables.items():
        for other in _MEANINGS.get(name, ()):
            if other.long_name == quantity.long_name and other != quantity:
                raise ValueError(
                    f"{name!r} differs from its namesake, so give it its own long_name."
                )
            if (other.unit is Unit.DURATION) != (quantity.unit is Unit.DURATION):
                raise ValueError(f"{name!r} must be a duration in every method or in none.")
    for name, quantity in statement.variables.items():
        _MEANINGS.setdefault(name, []).append(quantity)
        if quantity.unit is Unit.DURATION:
            DURATION_NAMES.add(name)
    METHODS[function.__name__] = Registered(function, statement)


def statement_of(attrs: Mapping[Any, Any]) -> Method | None:
    """Of the method that a result's attrs name. Exact theory shares the estimates' statements."""
    method = METHODS.get(str(attrs.get("method")).removeprefix("exact "))
    return method.statement if method else None


def is_declared(name: Hashable) -> bool:
    return name in _MEANINGS


def quantity_of(array: xr.DataArray) -> Quantity:
    """By name and long name, since a variable that is taken out of a result names no method."""
    meanings = _MEANINGS.get(array.name, [_UNDECLARED])
    return next((q for q in meanings if q.long_name == array.attrs.get("long_name")), meanings[0])


def main_variable(result: xr.Dataset) -> str:
    """Of the method that declares most of its variables, since results get merged and cut."""
    names = [str(name) for name in result.data_vars]
    statements = sorted(
        (method.statement for method in METHODS.values()),
        key=lambda s: (-len(s.variables.keys() & names), s is not statement_of(result.attrs)),
    )
    # A lone array ranks with the other variables, which are drawn in their order.
    mains = [name for s in statements if not s.returns_array for name in s.main]
    return next(name for name in (*mains, *names) if name in names)


def recognise(subject: xr.Dataset | xr.DataArray) -> xr.Dataset | None:
    """A result, or a part of one, as a Dataset with the usual names and attrs; else None."""
    arrays = list(subject.values()) if isinstance(subject, xr.Dataset) else [subject]
    # A DataArray that was saved comes back as the only variable of a Dataset.
    stamped = [part.attrs for part in (subject, *arrays) if "xr_granger_format" in part.attrs]
    attrs = stamped[0] if stamped else subject.attrs
    statement = statement_of(attrs)
    declared = [array for array in arrays if is_declared(array.name)]
    # One of several records may happen to be called "flow" or "ratio".
    timeless = declared and not any("time" in array.dims for array in declared)
    if not arrays or not (stamped or statement or timeless or len(declared) == len(arrays)):
        return None
    array_name = statement.main[0] if statement and statement.returns_array else None
    if isinstance(subject, xr.DataArray):
        name = array_name or subject.name or "values"
        subject = subject.drop_vars([name], errors="ignore").to_dataset(name=name)
    elif array_name and array_name not in subject:
        # `Dataset.granger.acf` gives a variable for each record.
        stacked = subject.to_dataarray("record").assign_attrs(arrays[0].attrs)
        subject = stacked.to_dataset(name=array_name)
    return subject.assign_attrs(attrs)
