"""Planning the scans over lags, which alone take a block of drivers and robust errors."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_limit
from xr_granger.engine.datasets.selection import Records
from xr_granger.engine.datasets.variables import named_records
from xr_granger.engine.execution import Output
from xr_granger.engine.plan import BY_DIRECTION, Plan
from xr_granger.engine.planning import compare

Drivers = xr.DataArray | xr.Dataset | Iterable[xr.DataArray] | Mapping[Any, xr.DataArray]

JOINT_HELP = {"joint": "Test the driver and each control together, as one block of drivers."}


def listed_drivers(driver: Any, joint: Any, dim: Any) -> Records:
    """Several drivers by name; none if there is a lone one."""
    if not isinstance(joint, bool | np.bool_):
        raise ValueError(f"joint={joint!r} is neither True nor False. Pass the drivers as a list.")
    if isinstance(driver, xr.Dataset) and not joint:
        raise TypeError(
            "Expected a DataArray as driver, but got Dataset. Pick one of its variables: "
            f"{list(driver.data_vars)}, or pass joint=True to test them together."
        )
    if joint and isinstance(driver, xr.DataArray) and driver.ndim > 1:
        raise ValueError(
            f"joint=True tests a list of drivers together, but got one array on {driver.dims}. To "
            'make a driver of each label along a dim, pass driver.to_dataset("name of the dim").'
        )
    many = isinstance(driver, Iterable) and not isinstance(driver, xr.DataArray | str | np.ndarray)
    return named_records(driver, dim) if many else {}


def orders_of(plan: Plan) -> dict[str, Output]:
    names = ["order", "cross_order", *["control_order"] * bool(plan.attrs["controls"])]
    return dict.fromkeys(names, Output(BY_DIRECTION, np.int64))


def plan_scan(
    response: xr.DataArray,
    driver: Any,
    block: Records,
    shared: Mapping[str, Any],
    errors: str = "classical",
    reserved: Iterable[str] = (),
) -> Plan:
    """For the drivers in ``block`` together, or if it is empty, for the lone ``driver``."""
    if not isinstance(errors, str) or errors not in ("classical", "robust"):
        raise ValueError(f'errors={errors!r} is not known. Pass "classical" or "robust".')
    first, *others = block.values() if block else [driver]
    further = {f"driver {number}": other for number, other in enumerate(others, start=2)}
    plan = compare({"response": response, "driver": first, **further}, shared, reserved)
    settings = replace(
        plan.settings, drivers=1 + len(others), robust=errors == "robust", flags_variance=True
    )
    if others:
        check_limit("drivers times order", settings.drivers * settings.depth)
        if any(isinstance(order, str) for order in settings.cross_order):
            raise ValueError(
                f"cross_order={shared['cross_order']!r} chooses the terms of one driver, and "
                "cannot for a block. With joint=True, pass a number, such as cross_order=2."
            )
        if settings.phases > 1:
            raise ValueError(
                f"lag_step={shared['lag_step']!r} shifts one record against another, and cannot "
                "shift a block. With joint=True, leave it out, or pass a smaller step."
            )
    attrs = {name: value for name, value in plan.attrs.items() if name not in further}
    if block:
        attrs |= {"driver": " + ".join(block), "joint": True}
    if settings.robust:
        attrs["errors"] = errors
    return replace(plan, settings=settings, attrs=attrs)
