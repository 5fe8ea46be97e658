"""Readers for proxy records, and the tutorial data."""

from xr_granger.io import tutorial
from xr_granger.io.dating_tables import open_dates
from xr_granger.io.opening import open_record
from xr_granger.io.warning import RecordWarning

__all__ = ["RecordWarning", "open_dates", "open_record", "tutorial"]
