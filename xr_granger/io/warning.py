"""The warning of the readers."""

import inspect
import warnings
from pathlib import Path


class RecordWarning(UserWarning):
    """Part of a file was left out of the record, or needs care."""


def warn(message: str) -> None:
    """Warn at the caller's line, however deep the reader."""
    level, frame = 1, inspect.currentframe()
    while frame and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RecordWarning, stacklevel=level)
