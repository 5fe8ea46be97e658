"""Linear stochastic systems, whose causality is known exactly and which can be simulated."""

from typing import Literal, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xr_granger.core.seeds import Seed
from xr_granger.kernels.processes.linear_process import LinearProcess
from xr_granger.models import simulation, theory
from xr_granger.models.dating_errors import DatingError
from xr_granger.models.matrices import (
    Matrix,
    Noise,
    drift_entries,
    noise_entries,
    stationary_process,
)
from xr_granger.models.observation import Setup
from xr_granger.models.parameters import Parameter, Point, Sweep, check, summary
from xr_granger.models.simulation import Chunks
from xr_granger.models.theory import Order, Scan


class LinearSystem:
    """The stationary process ``dz/dt = A z + ξ``, with ``E[ξ(t) ξ(s)ᵀ] = Q δ(t - s)``.

    ``z[0]`` is recorded as the response, "effect", and ``z[1]`` as the driver, "cause". Any further
    variables are hidden, unless `simulate` is asked for all. The covariance Σ solves
    ``A Σ + Σ Aᵀ + Q = 0``, and at a lag s ≥ 0, ``E[z(t) z(t - s)ᵀ] = exp(A s) Σ``.

    Every duration is a plain number, in the unit of time that A implies. Any numeric parameter,
    here or in a method, may be a DataArray; the results then gain its dims.

    Parameters
    ----------
    drift : matrix
        A, whose eigenvalues must have negative real parts. Nested lists may hold DataArrays, and
        of a DataArray the last two dims are the rows and the columns.
    noise : matrix, sequence, float or DataArray, default 1
        Q, or its diagonal, or one value for the whole diagonal. Variances, not amplitudes.

    References
    ----------
    Smirnov et al., "Coping with dating errors in causality estimation", arXiv:2004.08322.

    Examples
    --------
    A fast response to a slow driver:

    >>> model = LinearSystem([[-2, 1], [0, -0.5]], noise=[1, 1])
    >>> model.ccf(max_lag=0).item()  # doctest: +ELLIPSIS
    0.596...
    """

    delay: Parameter = 0.0

    def __init__(self, drift: Matrix, noise: Noise = 1.0) -> None:
        self._matrices = [rows := drift_entries(drift), noise_entries(noise, len(rows))]
        self._entries = [entry for matrix in self._matrices for row in matrix for entry in row]
        sweep = Sweep(self._entries)
        self._dims = sweep.dims
        self._processes = {
            tuple(point.index.values()): stationary_process(
                *np.reshape([point.number(entry) for entry in self._entries], (2, len(rows), -1))
            )
            for point in sweep.points()
        }

    def __repr__(self) -> str:
        drift, noise = (
            [[summary(xr.DataArray(entry)) for entry in row] for row in matrix]
            for matrix in self._matrices
        )
        return f"LinearSystem(drift={drift}, noise={noise})"

    def acf(
        self,
        record: Literal["effect", "cause"] = "effect",
        *,
        step: Parameter = 1.0,
        max_lag: Parameter | None = None,
        lag_step: Parameter | None = None,
        dating_error: DatingError | None = None,
        driver_noise: Parameter = 0.0,
        response_noise: Parameter = 0.0,
    ) -> xr.DataArray:
        """The exact autocorrelation of one record, from lag 0 up.

        Noise of relative variance n divides it by ``1 + n`` at every lag but 0. In a long record,
        dating errors leave it unchanged.

        Parameters
        ----------
        record : {"effect", "cause"}
            The response or the driver.
        step, max_lag, lag_step, dating_error, driver_noise, response_noise
            As in `causality`.

        Returns
        -------
        DataArray
            On `lag`.

        Examples
        --------
        >>> Relaxators(tau=25, coupling=0.45).acf("cause", step=25, max_lag=50).values.round(3)
        array([1.   , 0.368, 0.135])
        """
        setup = self._setup(dating_error, response_noise, driver_noise)
        return theory.acf(setup, Scan(step, max_lag, lag_step), record)

    def ccf(
        self,
        *,
        step: Parameter = 1.0,
        max_lag: Parameter | None = None,
        min_lag: Parameter | None = None,
        lag_step: Parameter | None = None,
        dating_error: DatingError | None = None,
        driver_noise: Parameter = 0.0,
        response_noise: Parameter = 0.0,
    ) -> xr.DataArray:
        """The exact correlation of response(t) with driver(t - lag).

        Where the driver has the error δ, the clean curve C becomes ``C(lag + δ)``. The result is
        the mean of that along the record, which is what a long sample would give.

        Parameters
        ----------
        step, max_lag, min_lag, lag_step, dating_error, driver_noise, response_noise
            As in `causality`.

        Returns
        -------
        DataArray
            On `lag`.

        Examples
        --------
        >>> Relaxators.from_correlation(0.25).ccf(max_lag=1).values.round(3)
        array([0.184, 0.5  , 0.552])
        """
        setup = self._setup(dating_error, response_noise, driver_noise)
        return theory.ccf(setup, Scan(step, max_lag, lag_step, min_lag))

    def causality(
        self,
        *,
        step: Parameter = 1.0,
        max_lag: Parameter | None = None,
        min_lag: Parameter | None = None,
        lag_step: Parameter | None = None,
        order: Order = 1,
        cross_order: Order = 1,
        dating_error: DatingError | None = None,
        driver_noise: Parameter = 0.0,
        response_noise: Parameter = 0.0,
    ) -> xr.Dataset:
        """The exact prediction improvement ``g = 1 - σ²_joint / σ²_own`` at each lag.

        It is the limit of the estimate as the records grow, with a dating error keeping its size
        and its shape along them.

        Parameters
        ----------
        step : float or DataArray, default 1
            The sampling interval h.
        max_lag : float or DataArray, optional
            The largest lag, by default 10 steps.
        min_lag : float or DataArray, optional
            The first lag in both directions, by default ``-max_lag``.
        lag_step : float or DataArray, optional
            The spacing of the lags, by default `step`. It need not divide `step`.
        order : int, DataArray or pair, default 1
            The number of own-past terms; a pair is (response, driver).
        cross_order : int, DataArray or pair, default 1
            The number of terms of the predicting record; a pair is (forward, backward).
        dating_error : DatingError, optional
            The driver's error: a `Shift`, a `Drift` or a sum of them.
        driver_noise, response_noise : float or DataArray, default 0
            The variance of white observational noise, relative to the clean signal's.

        Returns
        -------
        Dataset
            `g` on (`direction`, `lag`), `order` and `cross_order` on `direction`, and `status`.
            Where the cases of a sweep have different lags, each is NaN at those of the others.

        Examples
        --------
        >>> g = Relaxators.from_correlation(0.1).causality(step=0.2).g
        >>> g.sel(lag=0.2).values.round(4)
        array([0.0351, 0.    ])
        """
        setup = self._setup(dating_error, response_noise, driver_noise)
        return theory.causality(setup, Scan(step, max_lag, lag_step, min_lag), order, cross_order)

    def ratio(
        self,
        *,
        step: Parameter = 1.0,
        max_lag: Parameter | None = None,
        min_lag: Parameter | None = None,
        lag_step: Parameter | None = None,
        order: Order = 1,
        cross_order: Order = 1,
        dating_error: DatingError | None = None,
        driver_noise: Parameter = 0.0,
        response_noise: Parameter = 0.0,
    ) -> xr.Dataset:
        """The exact causality ratio: the largest forward g over the largest backward g.

        Parameters
        ----------
        step, max_lag, min_lag, lag_step, order, cross_order
            As in `causality`.
        dating_error, driver_noise, response_noise
            As in `causality`.

        Returns
        -------
        Dataset
            `ratio` and `status`; on `direction`, `g_max`, `lag_at_max`, `at_edge`, `order` and
            `cross_order`. Uncoupled records have no peak, so their lags and their ratio are NaN.

        Examples
        --------
        >>> noise = xr.DataArray([0, 0.1, 0.5], dims="noise")
        >>> model = Relaxators.from_correlation(0.1)
        >>> model.ratio(step=0.2, lag_step=0.001, driver_noise=noise).ratio.values.round(3)
        array([1.621, 1.288, 0.752])
        """
        setup = self._setup(dating_error, response_noise, driver_noise)
        return theory.ratio(setup, Scan(step, max_lag, lag_step, min_lag), order, cross_order)

    def simulate(
        self,
        n_samples: int | None = None,
        *,
        step: float | None = None,
        times: ArrayLike | xr.DataArray | None = None,
        n_members: int = 1,
        seed: Seed = None,
        chunks: Chunks | None = None,
        dating_error: DatingError | None = None,
        driver_noise: Parameter = 0.0,
        response_noise: Parameter = 0.0,
        all_variables: bool = False,
    ) -> xr.Dataset:
        """Draw pairs of records from the stationary state, with no integration error.

        Across a gap s the state moves to ``F z + e``, where ``F = exp(A s)`` and e is normal with
        the covariance ``Σ - F Σ Fᵀ``. A driver's sample that is stated at t, with the dating error
        δ, is drawn at ``t - δ``.

        Parameters
        ----------
        n_samples : int, optional
            The length of records sampled at 0, `step`, 2 `step` and so on.
        step : float, default 1
            Their spacing.
        times : array or DataArray, optional
            Instead of those two, any instants, such as a real record's time coordinate. The result
            keeps it, and the model's unit of time is then the coordinate's (a step, for dates).
        n_members : int, default 1
            The number of independent pairs.
        seed : int or Generator, optional
            A member depends on the seed and its own position, not on `n_members` or `chunks`.
            The attrs record the seed that was used.
        chunks : int or "auto", optional
            The number of members in a Dask chunk. Each is drawn only when and where it is needed.
        dating_error : DatingError, optional
            The driver's error. A random one is drawn anew for each member.
        driver_noise, response_noise : float or DataArray, default 0
            The variance of white observational noise, relative to the clean signal's.
        all_variables : bool, default False
            Also return the hidden variables as `z2`, `z3` and so on, well dated and free of
            observational noise. `cause` and `effect` stay as they are.

        Returns
        -------
        Dataset
            `cause` and `effect` on (`member`, `time`), after the dims of any sweep.

        Examples
        --------
        >>> Relaxators(tau=25, coupling=0.45).simulate(400, step=5, n_members=3, seed=0).cause.shape
        (3, 400)
        """
        setup = self._setup(dating_error, response_noise, driver_noise)
        return simulation.simulate(
            setup, n_samples, step, times, n_members, seed, chunks, all_variables
        )

    def _setup(
        self, error: DatingError | None, response_noise: Parameter, driver_noise: Parameter
    ) -> Setup:
        def process_at(point: Point) -> LinearProcess:
            return self._processes[tuple(point.index[dim] for dim in self._dims)]

        return Setup(
            repr(self), self._entries, process_at, self.delay, error, response_noise, driver_noise
        )


class Relaxators(LinearSystem):
    """Two first-order decays with one relaxation time, of which Y drives X.

    ::

        dX/dt = (-X(t) + coupling · Y(t - delay)) / tau + ξ_X
        dY/dt = -Y(t) / tau + ξ_Y

    The two noises are white, independent and of unit intensity.

    Parameters
    ----------
    tau : float or DataArray
        The relaxation time, 1/α in the paper.
    coupling : float or DataArray
        The strength of the coupling, k/α in the paper, of either sign.
    delay : float or DataArray, default 0
        How late X feels Y.

    References
    ----------
    Smirnov et al., "Coping with dating errors in causality estimation", arXiv:2004.08322, eq. 2.

    Examples
    --------
    The forward peak lies about half a step beyond the delay:

    >>> peaks = Relaxators(tau=25, coupling=0.45, delay=10).ratio(step=5, lag_step=0.5)
    >>> peaks.lag_at_max.sel(direction="forward").item()
    12.5
    """

    def __init__(self, tau: Parameter, coupling: Parameter, delay: Parameter = 0.0) -> None:
        check("tau", tau, "positive")
        check("coupling", coupling)
        check("delay", delay, "zero or more")
        # Arithmetic would silently drop the labels that the parameters do not share.
        Sweep([tau, coupling, delay])
        super().__init__([[-1 / tau, coupling / tau], [0.0, -1 / tau]])
        self.tau, self.coupling, self.delay = tau, coupling, delay

    @classmethod
    def from_correlation(
        cls, squared_correlation: Parameter, tau: Parameter = 1.0, delay: Parameter = 0.0
    ) -> Self:
        """The relaxators with a given squared correlation C² between X(t) and Y(t - delay).

        Their coupling is ``sqrt(4 C² / (1 - 2 C²))``.

        Parameters
        ----------
        squared_correlation : float or DataArray
            C², which approaches 0.5 as the coupling grows without bound.
        tau, delay : float or DataArray
            As for the class.

        Examples
        --------
        >>> Relaxators.from_correlation(0.25, tau=25)
        Relaxators(tau=25, coupling=1.4142135623730951, delay=0.0)
        """
        check("squared_correlation", squared_correlation, "at least 0 and below 0.5")
        return cls(tau, (4 * squared_correlation / (1 - 2 * squared_correlation)) ** 0.5, delay)

    def __repr__(self) -> str:
        tau, coupling, delay = map(summary, (self.tau, self.coupling, self.delay))
        return f"Relaxators(tau={tau}, coupling={coupling}, delay={delay})"
