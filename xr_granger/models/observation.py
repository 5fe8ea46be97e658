"""A process as its two records show it: delayed, misdated and noisy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.processes.linear_process import DRIVER, RESPONSE, LinearProcess
from xr_granger.kernels.regression.ftest import odds_to_g
from xr_granger.models.dating_errors import DatingError, check_error_model, linear_pieces
from xr_granger.models.parameters import Parameter, Point, check, summary

# A term whose residual variance is below this share of its own is collinear within rounding.
_SMALLEST_PIVOT = 1e-12


@dataclass(frozen=True)
class Observation:
    """One case of a sweep, in plain numbers.

    A response that feels the driver `delay` late forms an undelayed pair with the driver's past.
    So the driver's sample stated at t is that pair's at ``t + delay - error``, in theory and in
    simulation alike.
    """

    process: LinearProcess
    delay: float
    error: DatingError | None
    response_noise: float
    driver_noise: float

    def acf(self, variable: int, lags: Floats) -> Floats:
        """Dating errors leave this alone, as they change too slowly to matter in a long record."""
        noise = self.response_noise if variable == RESPONSE else self.driver_noise
        return np.where(lags == 0, 1.0, self.process.autocorrelation(variable, lags) / (1 + noise))

    def ccf(self, lags: Floats) -> Floats:
        """The correlation of response(t) with driver(t - lag), averaged along the record."""
        pieces = [(1.0, 0.0, 0.0)] if self.error is None else linear_pieces(self.error)
        clean = sum(
            share * self.process.cross_correlation(lags + mean - self.delay, rise)
            for share, mean, rise in pieces
        )
        return np.asarray(clean / np.sqrt((1 + self.response_noise) * (1 + self.driver_noise)))

    def improvement(
        self, predicted: int, lags: Floats, step: float, order: int, cross_order: int
    ) -> Floats:
        """The prediction improvement at each lag; NaN where the terms are collinear."""
        from xr_granger.kernels.regression.elimination import improvement_odds

        steps = step * np.arange(max(order + 1, cross_order), dtype=np.float64)
        own = self.acf(predicted, steps)
        other = self.acf(DRIVER if predicted == RESPONSE else RESPONSE, steps)
        reach = lags + step * np.arange(-order, cross_order)[:, None]
        cross = self.ccf(reach if predicted == RESPONSE else -reach)

        # A term is known by whether it is of the other record, and by how many steps back it lies.
        def correlation(first: tuple[bool, int], second: tuple[bool, int]) -> Floats:
            (is_cross, steps_back), (partner_is_cross, partner_back) = sorted([first, second])
            if is_cross == partner_is_cross:
                return np.asarray((other if is_cross else own)[partner_back - steps_back])
            return np.asarray(cross[order + partner_back - steps_back])

        terms = [
            *((False, back) for back in range(1, order + 1)),
            *((True, back) for back in range(cross_order)),
            (False, 0),
        ]
        gram = [[correlation(term, t) for t in terms[: i + 1]] for i, term in enumerate(terms)]
        odds, pivot = improvement_odds(gram, cross_order)
        return np.where(pivot > _SMALLEST_PIVOT, odds_to_g(odds), np.nan)


@dataclass(frozen=True)
class Setup:
    """A model with its delay, dating error and noise, before any sweep is expanded."""

    model_name: str
    model_parameters: list[Parameter]
    process_at: Callable[[Point], LinearProcess]
    delay: Parameter
    error: DatingError | None
    response_noise: Parameter
    driver_noise: Parameter

    def __post_init__(self) -> None:
        if self.error is not None:
            check_error_model("dating_error", self.error)
        check("response_noise", self.response_noise, "zero or more")
        check("driver_noise", self.driver_noise, "zero or more")

    def parameters(self) -> list[object]:
        of_error = [] if self.error is None else self.error.parameters()
        return [
            *self.model_parameters,
            self.delay,
            *of_error,
            self.driver_noise,
            self.response_noise,
        ]

    def settings(self) -> dict[str, Any]:
        return {
            "model": self.model_name,
            "dating_error": self.error,
            "driver_noise": summary(self.driver_noise),
            "response_noise": summary(self.response_noise),
        }

    def at(self, point: Point) -> Observation:
        process = self.process_at(point)
        return Observation(
            LinearProcess(process.drift / point.duration(1.0, "the unit"), process.covariance),
            point.duration(self.delay, "delay"),
            None if self.error is None else self.error.at(point),
            point.number(self.response_noise),
            point.number(self.driver_noise),
        )
