"""Atomic writes of output files, which overwrite nothing unless asked to."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from xr_granger.cli.exits import OutputExists
from xr_granger.cli.outputs.interrupts import deferring_signals
from xr_granger.io.formats.netcdf import is_zarr


@dataclass(frozen=True)
class Target:
    """A path to write to."""

    path: Path
    overwrite: bool

    def check(self, inputs: Sequence[Path] = ()) -> None:
        """Raise if writing here would fail, or would destroy something that must stay."""
        resolved = self.path.resolve()
        for source in map(Path.resolve, inputs):
            nested = resolved.is_relative_to(source) or source.is_relative_to(resolved)
            if nested or (resolved.exists() and resolved.samefile(source)):
                raise ValueError(
                    f"Writing {self.path} would alter the input {source.name}. Choose another name."
                )
        if not resolved.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {self.path.parent}. Create it first.")
        if not os.access(resolved.parent, os.W_OK | os.X_OK):
            raise PermissionError(f"You may not write in {resolved.parent}. Choose another folder.")
        if not resolved.exists():
            return
        if not resolved.is_file() and not (
            self.path.suffix.lower() == ".zarr" and is_zarr(resolved)
        ):
            raise FileExistsError(
                f"{self.path} exists, and is neither a file nor a Zarr store, so it is never "
                "replaced. Choose another name."
            )
        if not self.overwrite:
            raise OutputExists(
                f"{self.path} exists. Choose another name, or pass --overwrite to replace it."
            )

    @contextmanager
    def atomic_write(self) -> Iterator[Path]:
        """A temporary path, which is renamed to the target unless the block raises."""
        resolved = self.path.resolve()
        # Beside the target, since only a move within one file system is atomic.
        with temporary_folder(resolved.parent) as folder:
            draft = folder / f"draft{self.path.suffix}"
            yield draft
            with deferring_signals():
                # Hours may have passed since the first check.
                self.check()
                _copy_permissions(draft, resolved)
                _replace(draft, resolved, backup=folder / "replaced")


@contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    """A hidden folder that is removed however the block ends."""
    folder = None
    try:
        with deferring_signals():
            folder = Path(tempfile.mkdtemp(prefix=".xr-granger-", dir=parent))
        yield folder
    finally:
        if folder:
            with deferring_signals():
                shutil.rmtree(folder, ignore_errors=True)


def _copy_permissions(draft: Path, resolved: Path) -> None:
    """Whoever could not read the file that is replaced cannot read the new one."""
    if not resolved.exists():
        return
    old = resolved.stat()
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown") and draft.stat().st_gid != old.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG
    if draft.is_dir():
        # A folder is read by entering it, and moved only if it can be written.
        mode |= stat.S_IRWXU | (0 if resolved.is_dir() else (mode & 0o044) >> 2)
    # Some file systems, such as FAT, have no modes to keep.
    with suppress(OSError):
        draft.chmod(mode)


def _replace(draft: Path, resolved: Path, backup: Path) -> None:
    if not resolved.exists() or (draft.is_file() and resolved.is_file()):
        draft.replace(resolved)
        return
    # A folder cannot be replaced atomically.
    resolved.rename(backup)
    try:
        draft.rename(resolved)
    except OSError:
        backup.rename(resolved)
        raise
