"""What the user types to name a record: ``FILE[:VARIABLE][:KEY=VALUE]...``."""

import re
import shlex
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_WANTED = {
    "missing": "numbers parted by commas",
    "box": "WEST,EAST,SOUTH,NORTH in degrees, as in box=190,240,-5,5",
}


def _parse_bool(text: str) -> bool:
    return _BOOLEANS[text.lower()]


def _name_or_position(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _columns(text: str) -> str | int | list[str | int]:
    """Headings may hold commas, so a pair of them is parted by a bar."""
    columns = list(map(_name_or_position, text.split("|")))
    return columns if columns[1:] else columns[0]


class Box(NamedTuple):
    """In degrees, in the order of CDO's sellonlatbox. It runs eastward from `west`."""

    west: float
    east: float
    south: float
    north: float


def _box(text: str) -> Box:
    west, east, *latitudes = map(float, text.strip("[]()").split(","))
    south, north = sorted(latitudes)
    if not (-90 <= south <= north <= 90 and abs(west) <= 720 and abs(east) <= 720):
        raise ValueError(text)
    return Box(west, east, south, north)


def _one_file(text: str) -> Path:
    if len(paths := _glob(text)) != 1:
        raise FileNotFoundError(f"{len(paths)} files match {text!r}. Name one.")
    return paths[0]


Keys = dict[str, Callable[[str], Any]]

_OF_ANY_FILE: Keys = {
    "depth": _name_or_position,
    "time_units": str,
    "table": _name_or_position,
    "encoding": str,
    "decimal": str,
    "missing": lambda text: [float(code) for code in text.strip("[]").split(",") if code],
}
READER_KEYWORDS: Keys = {
    "time": _name_or_position,
    **_OF_ANY_FILE,
    "axis": str,
    "ensemble": lambda text: _BOOLEANS.get(text.lower(), text),
    "ensemble_depths": _name_or_position,
    "dayfirst": _parse_bool,
    "monthly": _parse_bool,
}
SOURCE_KEYS: Keys = {
    **READER_KEYWORDS,
    "events": _parse_bool,
    "box": _box,
    "mean": _parse_bool,
    "areas": _one_file,
}
DATES_KEYWORDS: Keys = {
    "age": _name_or_position,
    "error": _columns,
    "sigma": float,
    "depth_units": str,
    "entity": int,
    **_OF_ANY_FILE,
}


@dataclass(frozen=True)
class Source:
    """The files that hold a record, its name in them, and how to read them."""

    pattern: str
    paths: Sequence[Path]
    variable: str | None
    keywords: dict[str, Any]
    is_events: bool
    """Whether the samples are events, with nothing happening between them."""
    settings: str
    """The keys and values as typed."""
    labels: dict[str, str]
    """What to select, as typed, by the name of a coordinate."""
    box: Box | None
    mean: bool
    """Whether the record is the mean over the area."""
    areas: Path | None

    @property
    def side_files(self) -> list[Path]:
        """The files that its keys name."""
        named = [self.keywords.get(key) for key in ("ensemble", "ensemble_depths")]
        paths = [Path(name).expanduser() for name in named if isinstance(name, str)]
        return [path.absolute() for path in (*paths, self.areas) if path and path.exists()]

    @property
    def selection(self) -> str:
        """Its choice of cells, for a record's name. Commas would part a list of names."""
        box = [f"box={'/'.join(f'{edge:g}' for edge in self.box)}"] if self.box else []
        labels = [f"{key}={text.replace(',', '/')}" for key, text in self.labels.items()]
        return " ".join([*labels, *box, *["mean"] * self.mean])

    def choose(self, present: Sequence[Hashable], every: bool) -> Sequence[Hashable]:
        """The variables to use, of those along time. Unnamed, a lone one or ``every`` one."""
        if self.variable in present:
            return [self.variable]
        if self.variable is None and (every or len(present) == 1):
            return present
        cause = (
            "holds several records"
            if self.variable is None
            else f"has no numeric variable {self.variable!r} along time"
        )
        sources = (shlex.quote(f"{self.pattern}:{name}{self.settings}") for name in present)
        choices = "".join(f"\n    {source}" for source in sources)
        raise ValueError(f"{self.pattern} {cause}. Pass one of these:{choices}")


def parse_source(text: str, keys: Keys = SOURCE_KEYS) -> Source:
    """Split a source into its parts, and find its files."""
    if "://" in text:
        raise FileNotFoundError(f"{text} is not a local file. Download it first.")
    # Names of files and variables may hold colons, so the file is the longest start that exists.
    splits = [len(text), *reversed([colon.start() for colon in re.finditer(":", text)])]
    for split in splits:
        if paths := _glob(text[:split]):
            variable, *settings = re.split(r":(?=[\w-]+=)", text[split:])
            keywords, labels = _keywords(settings, keys)
            if "areas" in keywords and not keywords.get("mean"):
                raise ValueError(":areas= weighs a mean. Add :mean=true, or leave it out.")
            return Source(
                pattern=text[:split],
                paths=paths,
                variable=variable.removeprefix(":") or None,
                is_events=keywords.pop("events", False),
                box=keywords.pop("box", None),
                mean=keywords.pop("mean", False),
                areas=keywords.pop("areas", None),
                keywords=keywords,
                labels=labels,
                settings=text[split + len(variable) :],
            )
    start = re.split(r"(?<=..):", text)[0]
    raise FileNotFoundError(f"No file matches {start!r}. Check the name and the folder.")


def _glob(pattern: str) -> list[Path]:
    # An absolute path means the same to a cluster's workers, whatever their working directory.
    path = Path(pattern).expanduser()
    if path.exists():
        return [path.absolute()] if pattern else []
    if braces := re.search(r"\{([^{}]*,[^{}]*)\}", pattern):
        before, after = pattern[: braces.start()], pattern[braces.end() :]
        found = [_glob(before + word + after) for word in braces[1].split(",")]
        # A misspelt word must not go unnoticed.
        matches = [match for own in found for match in own] if all(found) else []
    else:
        root = Path(path.anchor)
        matches = list(filter(_is_visible, root.glob(str(path.relative_to(root)))))
    # An archive links its "latest" folder to a version, so one file may match twice.
    return sorted({m.resolve(): m.absolute() for m in sorted(matches)}.values())


def _is_visible(path: Path) -> bool:
    """As in a shell, a pattern passes over hidden files."""
    return not path.name.startswith(".")


def _unquoted(text: str) -> str:
    """The shell leaves a value's quotes if the whole source is in quotes too."""
    return text[1:-1] if re.fullmatch(r"'.*'|\".*\"", text) else text


def unknown_key(key: str, keys: Keys = SOURCE_KEYS) -> ValueError:
    return ValueError(f"{key!r} is not a keyword of the reader. Choose from {', '.join(keys)}.")


def _keywords(settings: Sequence[str], keys: Keys) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of the known keys, and the text of the others, which name coordinates."""
    keywords, labels = {}, {}
    for setting in settings:
        name, _, text = setting.partition("=")
        key = name.replace("-", "_")
        if key not in keys:
            if keys is not SOURCE_KEYS:
                raise unknown_key(key, keys)
            if name in labels:
                raise ValueError(f":{name}= is given twice. Pass one list, parted by commas.")
            labels[name] = _unquoted(text)
            continue
        try:
            keywords[key] = keys[key](_unquoted(text))
        except (KeyError, ValueError):
            wanted = "true or false" if keys[key] is _parse_bool else _WANTED.get(key, "a number")
            raise ValueError(f"{key}={text} is not understood. Pass {wanted}.") from None
    return keywords, labels
