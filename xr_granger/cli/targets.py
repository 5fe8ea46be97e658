"""Files that appear whole or not at all, and that replace nothing unasked."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from xr_granger.cli.interrupts import uninterrupted
from xr_granger.cli.opening import is_zarr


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
