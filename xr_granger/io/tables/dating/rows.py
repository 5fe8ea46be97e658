"""Which rows of a dating table are dates, and which mark a hiatus or another event."""

import re

import numpy as np

from xr_granger.core.arrays import Bools, Floats
from xr_granger.io.tables.containers import Column, Table, listing
from xr_granger.io.tables.headings import words
from xr_granger.io.warning import warn

_MOST_LISTED = 10


def column_like(table: Table, pattern: str) -> Column | None:
    """The first column, of numbers or text, whose whole heading matches in `words`."""
    columns = sorted([*table.columns, *table.texts], key=lambda column: column.position)
    return next((c for c in columns if re.fullmatch(pattern, words(c.heading))), None)


def rows_saying(table: Table, pattern: str) -> Bools:
    """The rows with a cell in which the pattern occurs."""
    search = re.compile(pattern, re.IGNORECASE).search
    found = np.zeros(table.n_rows, bool)
    for column in (*table.columns, *table.texts):
        if column.cells and (matches := set(filter(search, set(column.cells)))):
            found |= [cell in matches for cell in column.cells]
    return found


def row_numbers(rows: Bools) -> str:
    """Rows for a message, counted from 1."""
    numbers = [str(row + 1) for row in np.flatnonzero(rows)]
    shown = ", ".join(numbers[:_MOST_LISTED]) + ", ..." * (len(numbers) > _MOST_LISTED)
    return f"row{'s' * (len(numbers) > 1)} {shown}"


def rows_of_entity(table: Table, entity: int | None) -> Bools:
    """The rows of one speleothem, in a table of SISAL's that may hold many."""
    column = column_like(table, "entity id")
    if column not in table.columns or column is None:
        if entity is not None:
            raise ValueError("the table has no column 'entity_id'. Leave out entity=.")
        return np.ones(table.n_rows, bool)
    present = np.unique(column.values[np.isfinite(column.values)])
    if entity is None and present.size == 1:
        return np.ones(table.n_rows, bool)
    if entity not in present:
        cause = "the table dates several speleothems" if entity is None else f"no entity {entity!r}"
        raise ValueError(f"{cause}. Pass one of these:{listing(f'entity={e:g}' for e in present)}")
    return np.asarray(column.values == entity)


def sort_rows(table: Table, rows: Bools, depths: Floats, ages: Floats) -> tuple[Bools, Floats]:
    """Those of the rows that are dates to use, and the depths of the hiatuses."""
    # A top that was still growing when it was collected is the one event that is a date.
    events = rows_saying(table, r"^event;(?! ?actively)")
    hiatus = rows & rows_saying(table, r"\bhiatus") & (events | np.isnan(ages))
    dates = rows & ~events & ~hiatus
    if used := column_like(table, r"(?:is )?date used.*|used?"):
        refused = [words(cell) in ("no", "n", "false", "0") for cell in used.cells]
        if (rejected := dates & refused).any():
            warn(f"Left out {row_numbers(rejected)}, marked as not used in {used.name!r}.")
        dates &= ~rejected
    if (lacking := dates & np.isnan(depths + ages)).any():
        warn(f"Left out {row_numbers(lacking)}, for want of a depth or an age.")
    placed = hiatus & np.isfinite(depths)
    if (hiatus != placed).any() or (not placed.any() and "hiatus" in table.notes.lower()):
        warn("The table mentions a hiatus that has no depth. Pass that to age_model as hiatus=.")
    return dates & ~lacking, np.unique(depths[placed])
