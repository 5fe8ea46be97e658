"""The `.granger` accessor: the package's functions as methods of DataArrays and Datasets.

Each method takes its signature and docstring from its function, so the two cannot drift apart,
and `help`, completion and type checkers all see the real keywords.
"""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, cast

import xarray as xr

from xr_granger.analysis.age_models import age_model
from xr_granger.analysis.anomalies import anomalies
from xr_granger.analysis.axes import on_axis
from xr_granger.analysis.causality import causality, ratio
from xr_granger.analysis.correlation import acf, ccf, relaxation_time
from xr_granger.analysis.dating import dating_offset
from xr_granger.analysis.detrending import detrend
from xr_granger.analysis.diagnosis import diagnose
from xr_granger.analysis.direction import direction
from xr_granger.analysis.drift import dating_drift
from xr_granger.analysis.effects import effects
from xr_granger.analysis.ensembles import age_ensemble
from xr_granger.analysis.entropy import transfer_entropy
from xr_granger.analysis.flow import information_flow
from xr_granger.analysis.forcing import forced_response
from xr_granger.analysis.network import network
from xr_granger.analysis.periods import between
from xr_granger.analysis.power import power
from xr_granger.analysis.regridding import regrid
from xr_granger.analysis.robustness import robustness
from xr_granger.analysis.significance import significance
from xr_granger.analysis.spectrum import spectrum
from xr_granger.engine import keywords
from xr_granger.engine.calls import as_one_call
from xr_granger.engine.datasets import variables
from xr_granger.engine.datasets.selection import Names
from xr_granger.engine.datasets.variables import Result

if TYPE_CHECKING:
    from xr_granger.plot import Plots
    from xr_granger.summary import Summary

_Rest = ParamSpec("_Rest")
_Return = TypeVar("_Return")
_Result_co = TypeVar("_Result_co", covariant=True)
_Method = TypeVar("_Method", bound=Callable[..., Any])

_BY_NAME = keywords.entry(
    "driver, response",
    "name or list of names, optional",
    "A name gives a scalar coordinate. A list gives a dimension, and so does None, which stands "
    "for every numeric variable along time. A variable against itself is NaN. `controls` may be "
    "names too.",
)


class _ByName(Protocol[_Rest, _Result_co]):
    def __call__(
        self,
        driver: Names = None,
        response: Names = None,
        *args: _Rest.args,
        **kwargs: _Rest.kwargs,
    ) -> _Result_co: ...


class _PairMethod(Protocol[_Rest, _Result_co]):
    """How type checkers see a Dataset's method: two names, and then the function's keywords."""

    def __get__(self, accessor: object, owner: object = None) -> _ByName[_Rest, _Result_co]: ...


class _Accessor:
    def __init__(self, subject: Any) -> None:
        self._subject = subject

    @property
    def plot(self) -> "Plots":
        """Call it for the natural picture of a result, or pick one of its methods."""
        from xr_granger.plot import Plots

        return Plots(self._subject)

    def summary(self) -> "Summary":
        """A result in words: the answer, a small table, and the cautions that apply.

        One pair of records is answered in a sentence. Maps, ensembles and windows are counted, and
        all pairs are listed. A part of a result, such as one variable, gets a table of its values.

        A lazy result is computed, and the values are not kept: call ``.compute()`` first if you
        need them too. Above 256 MiB, evenly spaced cells stand for the rest, and the summary says
        so.

        Returns
        -------
        Summary
            It shows as text when printed, and as HTML in a notebook.

        Examples
        --------
        >>> import xr_granger as xg
        >>> exact = xg.Relaxators(tau=5, coupling=2).ccf(step=1)
        >>> print(exact.granger.summary())  # doctest: +ELLIPSIS
        Cross-correlation (exact): driver cause, response effect
        <BLANKLINE>
        cause and effect vary together, most clearly (r = 0.697) with cause leading by 3.
        ...
        """
        from xr_granger.summary import summary

        return summary(self._subject)

    def methods(self) -> str:
        """A paragraph for a paper's methods, followed by its references.

        It names the records and their sources, the period, the preparation, the settings, the seed
        and the version. All of it comes from the attrs, so a reloaded result gives the same text,
        and a lazy one is not computed. Steps taken outside this package are for you to add.

        Examples
        --------
        >>> import xr_granger as xg
        >>> ds = xg.Relaxators(tau=5, coupling=2).simulate(400, step=1, seed=0)
        >>> print(xg.direction(ds.effect, ds.cause).granger.methods())  # doctest: +ELLIPSIS
        We analysed effect as the response and cause as the driver, from 0 to 399. ...
        """
        from xr_granger.summary.paragraph import methods_paragraph

        return methods_paragraph(self._subject)


def _on_array(
    function: Callable[Concatenate[Any, _Rest], _Return],
) -> Callable[Concatenate[_Accessor, _Rest], _Return]:
    """The function with the accessor's own object as its first argument."""

    def method(self: _Accessor, /, *args: _Rest.args, **kwargs: _Rest.kwargs) -> _Return:
        return function(self._subject, *args, **kwargs)

    return _presented(method, function)


def _on_variables(
    function: Callable[Concatenate[xr.DataArray, _Rest], xr.DataArray],
) -> Callable[Concatenate[_Accessor, _Rest], xr.Dataset]:
    """The function for each numeric variable along time, giving a Dataset."""

    def method(self: _Accessor, /, *args: _Rest.args, **kwargs: _Rest.kwargs) -> xr.Dataset:
        return variables.over_records(function, self._subject, *args, **kwargs)

    return as_one_call(_presented(method, function))


def _on_pairs(
    function: Callable[Concatenate[xr.DataArray, xr.DataArray, _Rest], Result],
) -> "_PairMethod[_Rest, Result]":
    """The function for pairs of variables, which are given by name."""

    def method(
        self: _Accessor, driver: Names = None, response: Names = None, **kwargs: Any
    ) -> Result:
        return variables.over_pairs(function, self._subject, driver, response, kwargs)

    presented = as_one_call(_presented(method, function, _BY_NAME))
    return cast("_PairMethod[_Rest, Result]", presented)


def _presented(method: _Method, function: Callable[..., Any], leading_entry: str = "") -> _Method:
    """Show the method's own leading parameters in place of the function's, and then the rest."""
    own = inspect.signature(method).parameters.values()
    leading = [p for p in own if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    signature = inspect.signature(function)
    listed = list(signature.parameters.values())
    count = max(1, len(leading) - 1)
    functools.update_wrapper(method, function)
    method.__doc__ = keywords.replacing(function, [p.name for p in listed[:count]], leading_entry)
    method.__dict__["__signature__"] = signature.replace(parameters=leading + listed[count:])
    return method


@xr.register_dataarray_accessor("granger")
class DataArrayAccessor(_Accessor):
    """``response.granger``: the array is the response, and a method's argument is the driver."""

    causality = _on_array(causality)
    ratio = _on_array(ratio)
    significance = _on_array(significance)
    direction = _on_array(direction)
    forced_response = _on_array(forced_response)
    robustness = _on_array(robustness)
    power = _on_array(power)
    dating_offset = _on_array(dating_offset)
    dating_drift = _on_array(dating_drift)
    diagnose = _on_array(diagnose)
    spectrum = _on_array(spectrum)
    information_flow = _on_array(information_flow)
    transfer_entropy = _on_array(transfer_entropy)
    between = _on_array(between)
    ccf = _on_array(ccf)
    acf = _on_array(acf)
    relaxation_time = _on_array(relaxation_time)
    regrid = _on_array(regrid)
    anomalies = _on_array(anomalies)
    detrend = _on_array(detrend)
    on_axis = _on_array(on_axis)
    age_ensemble = _on_array(age_ensemble)
    age_model = _on_array(age_model)


@xr.register_dataset_accessor("granger")
class DatasetAccessor(_Accessor):
    """``dataset.granger``: drivers and responses are variables, by default every ordered pair."""

    causality = _on_pairs(causality)
    ratio = _on_pairs(ratio)
    significance = _on_pairs(significance)
    direction = _on_pairs(direction)
    forced_response = _on_pairs(forced_response)
    robustness = _on_pairs(robustness)
    power = _on_pairs(power)
    dating_offset = _on_pairs(dating_offset)
    dating_drift = _on_pairs(dating_drift)
    diagnose = _on_pairs(diagnose)
    network = _on_array(network)
    effects = _on_array(effects)
    spectrum = _on_pairs(spectrum)
    information_flow = _on_pairs(information_flow)
    transfer_entropy = _on_pairs(transfer_entropy)
    between = _on_array(between)
    ccf = _on_pairs(ccf)
    acf = _on_variables(acf)
    relaxation_time = _on_variables(relaxation_time)
    regrid = _on_array(variables.regrid)
    anomalies = _on_variables(anomalies)
    detrend = _on_variables(detrend)
    on_axis = _on_array(on_axis)
    age_ensemble = _on_variables(age_ensemble)
    age_model = _on_array(age_model)
