"""Checksums for Numba's cache of machine code.

Numba loads a damaged file, and crashes. It also watches only the source file of a loop itself, and
would keep the old code of the loops that this calls. One checksum over a loop's sources and its
cached files guards against both.
"""

import contextlib
import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_IMPORT = re.compile(r"^from (xr_granger[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ROOT = Path(__file__).parents[3]


class CachedFiles:
    """One loop's index and data files, and the checksum beside them."""

    def __init__(self, folder: str, function: Callable[..., Any], source: str) -> None:
        name = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}"
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        self._folder, self._source = Path(folder), source
        self._pattern = f"{name}-*.{python}*.nb[ic]"
        self._record = self._folder / f"{name}.{python}.sha256"

    def keep_if_intact(self) -> bool:
        """Delete the files unless they are as signed. Raises OSError if they cannot be deleted."""
        if self._is_signed():
            return bool(self._paths())
        for path in self._paths():
            path.unlink(missing_ok=True)
        return False

    def sign(self) -> None:
        """Record the checksum. A failed or torn write only means compiling once more."""
        with contextlib.suppress(OSError):
            if not self._is_signed():
                self._record.write_bytes(self._checksum())

    def _is_signed(self) -> bool:
        try:
            return self._record.read_bytes() == self._checksum()
        except OSError:
            return False

    def _paths(self) -> list[Path]:
        return sorted(self._folder.glob(self._pattern))

    def _checksum(self) -> bytes:
        checksum = hashlib.sha256(self._source.encode())
        for path in self._paths():
            checksum.update(path.name.encode() + path.read_bytes())
        return checksum.hexdigest().encode()


@functools.cache
def source_digest(filename: str) -> str:
    """A fingerprint of a module, and of all that it imports from this package."""
    source = Path(filename).read_text("utf-8")
    parts = [source]
    for module, names in _IMPORT.findall(source):
        base = _ROOT.joinpath(*module.split("."))
        for imported in (base, *(base / name for name in re.findall(r"\w+", names))):
            if imported.with_suffix(".py").is_file():
                parts.append(source_digest(str(imported.with_suffix(".py"))))
    return hashlib.sha256("".join(parts).encode()).hexdigest()
