"""How a variable of a result is described, for files, summaries and figures alike."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np


class Unit(Enum):
    NONE = auto()
    """Labels, flags and times, which get no `units` from their description."""
    ONE = auto()
    """A pure number."""
    DURATION = auto()
    """Kernels count it in lag steps, and results give it in the response's unit of time."""
    OF_RESPONSE = auto()
    """The unit in the response's attrs."""
    PER_DRIVER = auto()
    """That for each unit of the driver."""


class Scale(Enum):
    """The axis and the colours that suit a variable."""

    PLAIN = auto()
    MAGNITUDE = auto()
    """Its curves stand on zero."""
    PROBABILITY = auto()
    """Colours from 0 to 1."""
    P_VALUE = auto()
    """A logarithmic axis."""
    RATIO = auto()
    """Logarithmic and centred on 1, in the colours of the two directions."""
    DIRECTED = auto()
    """Centred on 0, in the colours of the two directions."""
    SIGNED = auto()
    """Centred on 0, in red and blue, since its sign is no direction."""

    @property
    def is_centred_on_zero(self) -> bool:
        return self in (Scale.DIRECTED, Scale.SIGNED)


@dataclass(frozen=True)
class Quantity:
    """A data variable or a coordinate of a result."""

    long_name: str
    unit: Unit
    scale: Scale
    _: KW_ONLY
    short: str = ""
    """The label of an axis, where `long_name` is too long for one."""
    tested: bool = False
    """Whether the result's `p_value` tests it, so that figures mark its significance."""
    figure: str = ""
    """What draws it, as "module:function" under `plot`. By default its dims decide."""
    title: str = ""
    """Its figure's title, with places for {driver}, {response} or {record}; by default an arrow."""
    marks_peak: bool = False
    """Whether its curves over the lag have their peak marked."""
    flags: Mapping[int, str] | None = None
    masks: Mapping[int, str] | None = None
    """For flags that are bits, of which several may be set."""

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {"long_name": self.long_name}
        if self.unit is Unit.ONE:
            attrs["units"] = "1"
        if self.flags:
            attrs["flag_values"] = np.array(list(self.flags), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(self.flags.values())
        if self.masks:
            attrs["flag_masks"] = np.array(list(self.masks), dtype=np.int16)
            attrs["flag_meanings"] = " ".join(self.masks.values())
        return attrs


def with_interval(name: str, quantity: Quantity, interval: str) -> dict[str, Quantity]:
    """A quantity with its `_low` and `_high` twins, the ends of what ``interval`` names."""
    end = Quantity("", quantity.unit, quantity.scale, title=quantity.title)
    return {
        name: quantity,
        f"{name}_low": replace(end, long_name=f"lower end of {interval}"),
        f"{name}_high": replace(end, long_name=f"upper end of {interval}"),
    }
