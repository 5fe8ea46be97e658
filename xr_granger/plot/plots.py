"""The `.granger.plot` methods: signatures and documentation, over the modules that draw."""

from collections.abc import Hashable
from typing import Any, Unpack

import xarray as xr

from xr_granger.core.age_models import has_age_model
from xr_granger.core.arrays import Array
from xr_granger.engine.keywords import expand_shared
from xr_granger.plot import dispatch
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.view import Dims, view_of
from xr_granger.plot.charts import fields, graphs, hypotheses, lines, links, tables
from xr_granger.plot.charts.age_depth import age_depth
from xr_granger.plot.charts.overview import OnePair, overview, pair_in
from xr_granger.plot.parameters import picture


class Plots:
    """The pictures of a result, as ``result.granger.plot``.

    Call it for the picture that suits the result, or choose one by name. Each returns its Axes,
    or an array of them if it has several panels. A lazy result is computed once for a picture,
    and only if it fits.

    Parameters
    ----------
    subject : Dataset or DataArray
        A result or one of its variables; for `overview`, the response or a Dataset of records.
    """

    def __init__(self, subject: xr.Dataset | xr.DataArray) -> None:
        self._subject = subject

    @picture
    def __call__(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """Draw the picture that suits the result's variables and dims.

        If there are too many dims, the ValueError shows the selection to make.
        """
        if has_age_model(self._subject):
            return age_depth(self._subject, ax, band)
        return dispatch.picture(view_of(self._subject, ensemble, band, alpha, fdr), ax)

    @picture
    def age_model(self, *, ax: Panels = None, band: float = 0.9) -> Drawn:
        """The ages of a record from `age_model` against its depths, with the dates."""
        return age_depth(self._subject, ax, band)

    @picture
    def causality(self, *, ax: Panels = None, ensemble: Dims = None, band: float = 0.9) -> Drawn:
        """Both directions' `g` over the lag with their peaks marked, above their p-values.

        With one further dim, such as a swept parameter, each direction gets a panel of curves.
        """
        return lines.causality(view_of(self._subject, ensemble, band), ax)

    @picture
    def p_values(self, *, ax: Panels = None, ensemble: Dims = None, band: float = 0.9) -> Drawn:
        """The pointwise p-values of `causality` with their thresholds, shown down to 1e-16."""
        view = view_of(self._subject, ensemble, band).of("p_value", source="causality")
        return lines.lines(view.ready(1, ["lag"]), ax)

    @picture
    def correlation(
        self,
        *,
        ax: Panels = None,
        label: str | None = None,
        color: Any = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """A cross-correlation or an autocorrelation over the lag."""
        view = view_of(self._subject, ensemble, band).of("ccf", "acf", source="ccf or acf")
        return lines.lines(view.ready(1, ["lag"]), ax, label=label, color=color)

    @picture
    def heatmap(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        limit: float | None = None,
        ensemble: Dims = None,
    ) -> Drawn:
        """`g`, a correlation or a spectrum as colours, by lag or period and one other dim.

        Rings mark the peaks. Dots mark what is significant after Bonferroni's correction for the
        lags, or with ``fdr=True`` after adjustment over the whole panel.
        """
        return fields.heatmap(
            view_of(self._subject, ensemble, alpha=alpha, fdr=fdr), ax, limit=limit
        )

    @picture
    def ratio(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        label: str | None = None,
        color: Any = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """The causality ratio on a logarithmic axis, with its interval if it has one.

        It is a line through the windows or along a sweep, a histogram for an ensemble, and a
        point for a single pair. A field gives a map of the ratio, and all pairs a `matrix`.
        """
        view = view_of(self._subject, ensemble, band, alpha, fdr)
        view = view.of("ratio", source="ratio or significance")
        return dispatch.quantity(view, ax, label=label, color=color)

    @picture
    def peaks(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """Each direction's `g_max`: at its lag, through the windows, along a sweep or on a map."""
        return dispatch.peaks(view_of(self._subject, ensemble, band, alpha, fdr), ax)

    @picture
    def dating_offset(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        label: str | None = None,
        color: Any = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """The dating offset with its interval, laid out as in `ratio`."""
        view = view_of(self._subject, ensemble, band, alpha, fdr)
        view = view.of("offset", source="dating_offset")
        return dispatch.quantity(view, ax, label=label, color=color)

    @picture
    def relaxation_time(
        self,
        *,
        ax: Panels = None,
        label: str | None = None,
        color: Any = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """The relaxation time, laid out as in `ratio`."""
        view = view_of(self._subject, ensemble, band)
        view = view.of("relaxation_time", source="relaxation_time")
        return dispatch.quantity(view, ax, label=label, color=color)

    @picture
    def map(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        limit: float | None = None,
        transform: Any = None,
        coastlines: bool | None = None,
        ensemble: Dims = None,
    ) -> Drawn:
        """A grid, a mesh, stations or any two dims, with the cells that pass stippled.

        Windows, levels and a few lags get a map each, on one scale. Of `ratio` and `significance`
        it shows the forward peak, red where the records vary together and blue where oppositely,
        or the ratio if `limit` exceeds 1. Of `g` or `ccf` over many lags, the strongest is shown,
        and of a spectrum the mean. `direction` gives its verdicts, and `network` its causal maps.
        Grey cells have no value.
        """
        view = view_of(self._subject, ensemble, alpha=alpha, fdr=fdr)
        return dispatch.mapped(view, ax, limit, transform=transform, coastlines=coastlines)

    @picture
    def matrix(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        limit: float | None = None,
        ensemble: Dims = None,
    ) -> Drawn:
        """Every driver against every response as a table, insignificant numbers in brackets."""
        view = view_of(self._subject, ensemble, alpha=alpha, fdr=fdr)
        return tables.matrix(view, ax, limit=limit)

    @picture
    def diagnose(self, *, ax: Panels = None, ensemble: Dims = None) -> Drawn:
        """The cases of `diagnose` as tables of `p_low_ratio`, `p_early_peak` and `mean_ratio`."""
        return tables.diagnosis(view_of(self._subject, ensemble), ax)

    @picture
    def direction(self, *, ax: Panels = None, ensemble: Dims = None) -> Drawn:
        """The four probabilities of `direction` beside the posterior of the lag.

        An age ensemble adds its `member_weights`. Windows and fields go to `verdicts`, and all
        pairs to a `matrix` of the probability that the driver drives.
        """
        view = view_of(self._subject, ensemble).of("probability", source="direction")
        return dispatch.picture(view, ax)

    @picture
    def verdicts(self, *, ax: Panels = None, ensemble: Dims = None) -> Drawn:
        """The verdicts of `direction` or `significance`: through the windows, or on a map.

        Along one dim they stand above the stacked probabilities, if the result has those.
        """
        view = view_of(self._subject, ensemble).of("verdict", source="direction or significance")
        return dispatch.verdicts(view, ax)

    @picture
    def member_weights(self, *, ax: Panels = None) -> Drawn:
        """Which chronologies of an age ensemble `direction` favours.

        The title counts those that matter: one over the sum of the squared weights.
        """
        return hypotheses.member_weights(view_of(self._subject), ax)

    @picture
    def dating_drift(
        self,
        *,
        ax: Panels = None,
        label: str | None = None,
        color: Any = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """The driver's dating error through time, with its band."""
        view = view_of(self._subject, ensemble, band).of("offset", source="dating_drift")
        return dispatch.quantity(view, ax, label=label, color=color)

    @picture
    def network(self, *, ax: Panels = None, ensemble: Dims = None) -> Drawn:
        """The links as arrows: labelled by lag, coloured by sign and sized by strength.

        Windows give a row for each link. Indices and a field give a causal map for each index;
        choose another link with ``result.sel(driver=..., response=..., lag=...)``.
        """
        view = view_of(self._subject, ensemble).of("strength", source="network")
        if set(view.free) <= set(links.LINK):
            return graphs.graph(view, ax)
        return dispatch.network(view, ax)

    @picture
    def spectrum(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """Both directions' spectral causality against the period, thick where significant.

        Windows give a `heatmap`, and a field a map of the mean over all frequencies.
        """
        view = view_of(self._subject, ensemble, band, alpha, fdr)
        return dispatch.picture(view.of("causality", source="spectrum"), ax)

    @picture
    def information_flow(
        self,
        *,
        ax: Panels = None,
        alpha: float | None = 0.05,
        fdr: bool | None = None,
        ensemble: Dims = None,
        band: float = 0.9,
    ) -> Drawn:
        """The flow in both directions: bars for one pair, and otherwise laid out as in `ratio`."""
        view = view_of(self._subject, ensemble, band, alpha, fdr)
        return dispatch.picture(view.of("flow", source="information_flow"), ax)

    @expand_shared
    def overview(
        self,
        driver: xr.DataArray | Hashable,
        response: Hashable | None = None,
        *,
        alpha: float = 0.05,
        ax: Panels = None,
        **shared: Unpack[OnePair],
    ) -> Array:
        """Analyse a pair of records and draw six panels, like Figure 3 of Smirnov et al.

        They show the two records over their common span, their autocorrelations at whole steps,
        their cross-correlation, `g` in both directions, and its p-values.

        Parameters
        ----------
        driver : DataArray or name
            The record that may drive: one series or an ensemble. On a Dataset, a name will do.
        response : name, optional
            On a Dataset, the variable that may be driven. A DataArray is itself the response.
        {shared}
        alpha : float
            The overall level for the thresholds of the p-values.
        ax : six Axes, optional
            Where to draw, by default in a new figure.

        Returns
        -------
        array of Axes
            Three rows of two.
        """
        effect, cause, controls = pair_in(self._subject, driver, response, shared["controls"])
        return overview(effect, cause, ax, alpha, {**shared, "controls": controls})
