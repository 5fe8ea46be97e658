"""Readers for proxy records, one file a format, and the tutorial data."""

from xr_granger.io import tutorial
from xr_granger.io.assembly import RecordWarning
from xr_granger.io.record import open_record

__all__ = ["RecordWarning", "open_record", "tutorial"]
