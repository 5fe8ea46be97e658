"""The physical units of records, and of the results that follow from them."""

import re
from collections.abc import Mapping
from typing import Any

import xarray as xr

from xr_granger.core.methods import quantity_of
from xr_granger.core.quantities import Unit
from xr_granger.core.results import labels


def units_of(record: Any) -> str:
    """As its attrs or pint state them; "" if they do not, or if it is a pure number."""
    stated = str(getattr(record.data, "units", record.attrs.get("units") or "")).strip()
    return "" if stated.lower() in ("1", "dimensionless", "unitless", "none") else stated


def quotient(response: str, driver: str) -> str:
    """One unit over another, in a form that UDUNITS reads if it reads both.

    >>> quotient("K", "W m-2"), quotient("", "K"), quotient("mm/day", "K"), quotient("K", "")
    ('K/(W m-2)', '1/K', 'mm/day/K', 'K')
    """
    if not driver:
        return response
    return f"{response or 1}/{driver if re.fullmatch(r'[^ */.()]+', driver) else f'({driver})'}"


def gain_unit(result: xr.Dataset) -> str:
    """In words, such as "K per W m-2"; "" if neither record has a unit."""
    response, driver = (result.attrs.get(f"{role}_units", "") for role in ("response", "driver"))
    return f"{response} per {driver or 'unit'}".strip() if response or driver else ""


def unit_attrs(kind: Unit, response: str, driver: str) -> dict[str, str]:
    """For a variable whose unit follows from the records', as far as those are known."""
    units = {Unit.OF_RESPONSE: response, Unit.PER_DRIVER: quotient(response, driver)}.get(kind)
    return {"units": units} if units else {}


def units_both_ways(response: str, driver: str) -> dict[str, str]:
    """For a variable on `direction`, which is in the predicted record's unit per the other's.

    >>> units_both_ways("mm", "K"), units_both_ways("K", "K"), units_both_ways("", "")
    ({'units': 'mm/K forward, K/mm backward'}, {'units': 'K/K'}, {})
    """
    forward, backward = quotient(response, driver), quotient(driver, response)
    if forward == backward:
        return {"units": forward} if forward else {}
    return {"units": f"{forward} forward, {backward} backward"}


def with_units_by_pair(
    result: xr.Dataset, roles: Mapping[str, Mapping[str, xr.DataArray]], along: str | None = None
) -> xr.Dataset:
    """A joined result bears the first pair's units. Where others differ, coordinates name them.

    These lie on the dim of their role, unless the records lie ``along`` another.
    """
    for role, records in roles.items():
        units = [units_of(record) for record in records.values()]
        if len(set(units)) == 1:
            continue
        coord = xr.Variable(
            along or role, labels(role, units).data, {"long_name": f"units of the {role}"}
        )
        result = result.copy().assign_coords({f"{role}_units": coord})
        result.attrs.pop(f"{role}_units", None)
        for array in result.values():
            kind = quantity_of(array).unit
            if kind is Unit.PER_DRIVER or (kind is Unit.OF_RESPONSE and role == "response"):
                array.attrs.pop("units", None)
    return result


def with_own_units(result: xr.Dataset) -> xr.Dataset:
    """One pair that was selected from such a result, with its units back in the attrs."""
    names = [f"{role}_units" for role in ("response", "driver")]
    stated = [result.coords[name] for name in names if name in result.coords]
    if not stated or any(coord.ndim for coord in stated):
        return result
    result = result.copy().assign_attrs({coord.name: coord.item() for coord in stated})
    for array in result.values():
        array.attrs |= unit_attrs(
            quantity_of(array).unit, *(result.attrs.get(n, "") for n in names)
        )
    return result
