"""What the user types to name a record: ``FILE[:VARIABLE][:KEY=VALUE]...``."""

import re
import shlex
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def _name_or_position(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


READER_KEYWORDS: dict[str, Callable[[str], Any]] = {
    "time": _name_or_position,
    "time_units": str,
    "table": _name_or_position,
    "ensemble": lambda text: _TRUTH.get(text.lower(), text),
    "encoding": str,
    "decimal": str,
    "dayfirst": lambda text: _TRUTH[text.lower()],
    "missing": lambda text: [float(code) for code in text.strip("[]").split(",") if code],
}


@dataclass(frozen=True)
class Source:
    """The files that hold a record, its name in them, and how to read them."""

    pattern: str
    paths: Sequence[Path]
    variable: str | None
    keywords: dict[str, Any]

    def choose(self, present: Sequence[Hashable]) -> Hashable:
        """The variable to use, of those along time. A lone one need not be named."""
        if self.variable in present or (self.variable is None and len(present) == 1):
            return self.variable or present[0]
        cause = (
            "holds several records"
            if self.variable is None
            else f"has no numeric variable {self.variable!r} along time"
        )
        choices = "".join(f"\n    {shlex.quote(f'{self.pattern}:{name}')}" for name in present)
        raise ValueError(f"{self.pattern} {cause}. Pass one of these:{choices}")


def parse_source(text: str) -> Source:
    """Split a source into its parts, and find its files."""
    if "://" in text:
        raise FileNotFoundError(f"{text} is not a local file. Download it first.")
    # Names of files and variables may hold colons, so the file is the longest start that exists.
    splits = [len(text), *reversed([colon.start() for colon in re.finditer(":", text)])]
    for split in splits:
        if paths := _matching(text[:split]):
            variable, *settings = re.split(r":(?=[\w-]+=)", text[split:])
            keywords = dict(map(_keyword, settings))
            return Source(text[:split], paths, variable.removeprefix(":") or None, keywords)
    name = re.split(r"(?<=..):", text)[0]
    raise FileNotFoundError(f"No file matches {name!r}. Check the name and the folder.")


def _matching(pattern: str) -> list[Path]:
    # An absolute path means the same to a cluster's workers, whatever their working directory.
    path = Path(pattern).expanduser()
    if path.exists():
        return [path.absolute()] if pattern else []
    root = Path(path.anchor)
    return sorted(
        match.absolute() for match in root.glob(str(path.relative_to(root))) if _shown(match)
    )


def _shown(path: Path) -> bool:
    """As in a shell, a pattern passes over hidden files."""
    return not path.name.startswith(".")


def _keyword(setting: str) -> tuple[str, Any]:
    key, _, text = setting.partition("=")
    key = key.replace("-", "_")
    if key not in READER_KEYWORDS:
        raise ValueError(
            f"{key!r} is not a keyword of the reader. Choose from {', '.join(READER_KEYWORDS)}."
        )
    try:
        return key, READER_KEYWORDS[key](text)
    except (KeyError, ValueError):
        wanted = "true or false" if key == "dayfirst" else "numbers parted by commas"
        raise ValueError(f"{key}={text} is not understood. Pass {wanted}.") from None
