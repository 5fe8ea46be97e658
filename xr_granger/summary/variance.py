"""The caution that F-tests pass too often where the variance of both records changes."""

from collections.abc import Iterator

from xr_granger.summary.base import Concern, MethodSummary


def about_variance(report: MethodSummary) -> Iterator[Concern]:
    """Robust tests and surrogates allow for it, and older results lack the flag."""
    cells = report.cells
    allowed_for = cells.attrs.get("errors") == "robust" or "n_surrogates" in cells.attrs
    if "uneven_variance" in cells and not allowed_for:
        yield Concern(
            cells.uneven_variance > 0,
            "the variance of both records follows the seasons or comes in spells, so the p-values "
            "may be too small",
            'Pass errors="robust". For spiky records, use .granger.significance().',
        )
