"""Any part of a result, such as one variable or a mean over members: its values, and no claims."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.summary.base import MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.wording import label, number


class Values(MethodSummary):
    title = "Values"

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        return result.rename({"status": "flag"} if "status" in result else {}).assign(status=0)

    @property
    def subject(self) -> str:
        known = {*self.cells.coords, *self.cells.attrs}
        roles = [role for role in ("driver", "response", "record") if role in known]
        return ", ".join(f"{role} {self.name(role)}" for role in roles)

    def answer(self) -> Iterator[Block]:
        rows = []
        for name, array in self.cells.drop_vars("status").items():
            if array.dtype.kind not in "biuf":
                continue
            apart = [dim for dim in ("direction", "hypothesis") if dim in array.dims]
            for part in array.transpose(*apart, ...) if len(apart) == 1 else [array]:
                words = ["status" if name == "flag" else str(name)]
                words += [label(part[dim]) for dim in apart if dim not in part.dims]
                known = part.values[part.notnull().values].astype(float)
                spread = np.quantile(known if known.size else np.nan, [0.5, 0, 1], method="nearest")
                count = f"{known.size} of {part.size}"
                rows.append([", ".join(words), *(number(part, value) for value in spread), count])
        if all(row[-1].endswith(" of 1") for row in rows):
            yield Table(["", "value"], [row[:2] for row in rows])
        else:
            yield Table(["", "median", "least", "most", "values"], rows)
