"""Which of a pattern's files make up one member: by their CMIP labels, or else by their names."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import pairwise
from os.path import commonpath
from typing import TypeVar

from xr_granger.cli.inputs.pieces import Piece, both, by_grid, first_overlap
from xr_granger.cli.inputs.selecting import MEMBER_NAME, listed
from xr_granger.timeaxis.parse.dates import holds_dates

_Key = TypeVar("_Key", bound=Hashable)

# Global attrs of CMIP6, CMIP5 and CORDEX.
_MODEL = (("driving_source_id", "driving_model_id"), ("source_id", "model_id"))
_EXPERIMENT = ("experiment_id", "driving_experiment_id")
_VARIANT = ("variant_label", "driving_variant_label", "driving_model_ensemble_member")
_CMIP5_VARIANT = {"r": "realization", "i": "initialization_method", "p": "physics_version"}
_VARIANT_IN_NAME = re.compile(r"(?<![a-zA-Z\d])r\d+i\d+p\d+(f\d+)?")
_MEMBER_WORD = re.compile(r"(r|m|mem|member|ens)\d+", re.IGNORECASE)
_DATE_WORD = re.compile(r"[a-zA-Z]?(\d{4})[\dT-]*")


@dataclass(frozen=True)
class Member:
    """One run, and the files that hold it."""

    facets: tuple[str, ...]
    """Its models, experiments, start, variant and words of its files' names; "" if unknown."""
    pieces: Sequence[Piece]

    @property
    def variant(self) -> str:
        return self.facets[-2]


def members_of(pieces: Sequence[Piece]) -> list[Member]:
    """Sorted as people count: r2 comes before r10."""
    runs = _grouped(pieces, _run)
    # A scenario continues its historical run. Two scenarios lie side by side.
    parallel = any(map(_has_parallel_experiments, runs.values()))
    members = []
    for (*models, start, variant), run in runs.items():
        for files in _grouped(run, lambda piece: parallel and _experiment(piece)).values():
            in_order = sorted(files, key=lambda piece: piece.span)
            experiments = "+".join(dict.fromkeys(map(_experiment, in_order)))
            # Files of one variant that overlap are versions or copies, whatever their names.
            named = {"": files} if variant else _by_name(files)
            members += [
                Member((*models, experiments, start, variant, words), own)
                for words, own in named.items()
            ]
    return sorted(members, key=lambda member: _counting_order("_".join(member.facets)))


def labels_of(members: Sequence[Member]) -> list[str]:
    """What tells the members apart, so that the files of two variables give the same labels."""
    varies = [len(set(facet)) > 1 for facet in zip(*(m.facets for m in members), strict=True)]
    if len(members) == 1:
        varies[-2:] = True, True
    return [
        "_".join(facet for facet, kept in zip(member.facets, varies, strict=True) if kept and facet)
        or "unlabelled"
        for member in members
    ]


def chosen_members(members: Sequence[Member], wanted: str, pattern: str) -> list[Member]:
    """Those whose label, model, experiment or variant is among the words. These may hold a *."""
    labels, chosen = labels_of(members), set()
    for word in map(str.strip, wanted.split(",")):
        found = {
            number
            for number, (member, label) in enumerate(zip(members, labels, strict=True))
            if any(name and fnmatchcase(name, word) for name in (label, *member.facets))
        }
        if not found:
            raise ValueError(f"{pattern} has no member {word!r}. Choose from {listed(labels)}.")
        chosen |= found
    return [members[number] for number in sorted(chosen)]


def _grouped(pieces: Iterable[Piece], key: Callable[[Piece], _Key]) -> dict[_Key, list[Piece]]:
    groups = defaultdict(list)
    for piece in pieces:
        groups[key(piece)].append(piece)
    return groups


def _attr(piece: Piece, keys: Iterable[str]) -> str:
    stated = (str(piece.dataset.attrs.get(key, "")).strip() for key in keys)
    return next((text for text in stated if text not in ("", "none", "N/A")), "")


def _experiment(piece: Piece) -> str:
    return _attr(piece, _EXPERIMENT)


def _run(piece: Piece) -> tuple[str, ...]:
    models = [_attr(piece, keys) for keys in _MODEL]
    return *models, _attr(piece, ["sub_experiment_id"]), _variant(piece)


def _variant(piece: Piece) -> str:
    coords = {n: c for n, c in piece.record.coords.items() if MEMBER_NAME.fullmatch(str(n))}
    if any(name in piece.record.dims for name in coords):
        return ""
    # Tools copy attrs from one file to the next, so the name counts first.
    if in_name := _VARIANT_IN_NAME.search(piece.path.name):
        return in_name[0]
    numbers = {letter: _attr(piece, [key]) for letter, key in _CMIP5_VARIANT.items()}
    cmip5 = "".join(letter + number for letter, number in numbers.items() if number)
    scalars = [str(coord.values.astype(str)) for coord in coords.values() if not coord.ndim]
    # GRIB gives every file a `number`, which is 0 outside ensembles.
    own = "_".join(scalars) * (list(coords) != ["number"] or scalars != ["0"])
    return _attr(piece, _VARIANT) or cmip5 * bool(numbers["r"]) or own


def _has_parallel_experiments(run: Sequence[Piece]) -> bool:
    spans = sorted(
        (min(piece.span[0] for piece in files), max(piece.span[1] for piece in files))
        for files in _grouped(run, _experiment).values()
    )
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def _by_name(pieces: Sequence[Piece]) -> dict[str, list[Piece]]:
    """Split by the words that differ between files of the same cells that begin together."""
    tiles = by_grid(pieces)
    if not any(map(first_overlap, tiles)):
        return {"": list(pieces)}
    words = _words(pieces)
    rivals = [files for tile in tiles for files in _grouped(tile, _start).values()]
    places = [
        place
        for place in range(len(words[pieces[0]]))
        if any(len({words[piece][place] for piece in files}) > 1 for files in rivals)
        or (
            all(_MEMBER_WORD.fullmatch(own[place]) for own in words.values())
            and len({own[place] for own in words.values()}) > 1
        )
    ]
    for files in rivals:
        _refuse_copies(files)
    # A member's name often stands in both its folder and its files.
    return _grouped(pieces, lambda piece: "_".join(dict.fromkeys(words[piece][n] for n in places)))


def _start(piece: Piece) -> float:
    """Long files of dates begin together if they do so in one month."""
    first, last = piece.span
    return first // 1 if holds_dates(piece.stamps) and last - first > 2 else first


def _words(pieces: Sequence[Piece]) -> dict[Piece, list[str]]:
    """Equally many words for each file, of its folders and its name, less the dates in them."""
    folder = commonpath([piece.path.parent for piece in pieces])

    def split(piece: Piece, marks: str) -> list[str]:
        years = [end // 12 if holds_dates(piece.stamps) else end for end in piece.span]
        name = piece.path.relative_to(folder).with_suffix("").as_posix()
        return [
            word
            for word in re.split(marks, name)
            if not (date := _DATE_WORD.fullmatch(word))
            or all(abs(int(date[1]) - year) > 1 for year in years)
        ]

    for marks in (r"[-_./ ]", r"[_./ ]"):
        words = {piece: split(piece, marks) for piece in pieces}
        if len(set(map(len, words.values()))) == 1:
            return words
    shared = set.intersection(*map(set, words.values()))
    return {
        piece: ["_".join(word for word in own if word not in shared)]
        for piece, own in words.items()
    }


def _refuse_copies(files: Sequence[Piece]) -> None:
    """A copy under another name would pass for a member, and count twice."""
    if len(files) < 2:
        return

    def last_values(piece: Piece) -> Hashable:
        last = piece.record.variable.isel({piece.time_dim: -1})
        spread = tuple(slice(None, None, 1 + size // 30) for size in last.shape)
        return piece.span, last[spread].values.tobytes()

    for first, *others in _grouped(files, last_values).values():
        for other in others:
            if first.record.variable.chunk("auto").equals(other.record.variable.chunk("auto")):
                raise ValueError(
                    f"{both(first, other)} hold the same values of {first.record.name!r}, so "
                    "they are not two members. Narrow the pattern to one of them."
                )


def _counting_order(text: str) -> list[str]:
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", text)]
