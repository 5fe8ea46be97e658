"""Files that appear whole or not at all, and that replace nothing unasked."""

import os
import shutil
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from xr_granger.cli.outputs.interrupts import uninterrupted
from xr_granger.io.formats.netcdf import is_zarr


@dataclass(frozen=True)
class Target:
    """A path to write to."""

    path: Path
    overwrite: bool

    def check(self, inputs: Sequence[Path] = ()) -> None:
        """Raise if writing here would fail, or would destroy something that must stay."""
        place = self.path.resolve()
        for source in map(Path.resolve, inputs):
            nested = place.is_relative_to(source) or source.is_relative_to(place)
            if nested or (place.exists() and place.samefile(source)):
                raise ValueError(
                    f"Writing {self.path} would alter the input {source.name}. Choose another name."
                )
        if not place.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {self.path.parent}. Create it first.")
        if not os.access(place.parent, os.W_OK | os.X_OK):
            raise PermissionError(f"You may not write in {place.parent}. Choose another folder.")
        if not place.exists():
            return
        if not place.is_file() and not (self.path.suffix.lower() == ".zarr" and is_zarr(place)):
            raise FileExistsError(
                f"{self.path} exists, and is neither a file nor a Zarr store, so it is never "
                "replaced. Choose another name."
            )
        if not self.overwrite:
            raise FileExistsError(
                f"{self.path} exists. Choose another name, or pass --overwrite to replace it."
            )

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A path to write to, which becomes the target if the block ends well."""
        place = self.path.resolve()
        # Beside the target, since only a move within one file system is a single step.
        with scratch_folder(place.parent) as folder:
            draft = folder / f"draft{self.path.suffix}"
            yield draft
            with uninterrupted():
                # Hours may have passed since the first check.
                self.check()
                _inherit_access(draft, place)
                _move(draft, place, aside=folder / "replaced")


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A hidden folder that is removed however the block ends."""
    folder = None
    try:
        with uninterrupted():
            folder = Path(tempfile.mkdtemp(prefix=".xr-granger-", dir=parent))
        yield folder
    finally:
        if folder:
            with uninterrupted():
                shutil.rmtree(folder, ignore_errors=True)


def _inherit_access(draft: Path, place: Path) -> None:
    """Whoever could not read the file that is replaced cannot read the new one."""
    if not place.exists():
        return
    old = place.stat()
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown") and draft.stat().st_gid != old.st_gid:
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG
    if draft.is_dir():
        # A folder is read by entering it, and moved only if it can be written.
        mode |= stat.S_IRWXU | (0 if place.is_dir() else (mode & 0o044) >> 2)
    # Some file systems, such as FAT, have no modes to keep.
    with suppress(OSError):
        draft.chmod(mode)


def _move(draft: Path, place: Path, aside: Path) -> None:
    if not place.exists() or (draft.is_file() and place.is_file()):
        draft.replace(place)
        return
    # A folder cannot be replaced in one step.
    place.rename(aside)
    try:
        draft.rename(place)
    except OSError:
        aside.rename(place)
        raise
