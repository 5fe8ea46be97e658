"""From the text of an option to the value of a keyword."""

import ast
import contextlib
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from xr_granger import models
from xr_granger.timeaxis.align.periods import parse_end

_ERROR_MODELS = {
    name: kind
    for name, kind in vars(models).items()
    if isinstance(kind, type) and kind is not models.DatingError
    if issubclass(kind, models.DatingError)
}


def value(text: str) -> Any:
    """A number, a word, several of those, weights by name or a model of dating errors.

    Brackets and quotes are optional, so that what a message suggests for Python can be typed.

    >>> value("3"), value("12 months"), value("3,aic"), value("[12, 1, 2]"), value("mutual=0")
    (3, '12 months', (3, 'aic'), (12, 1, 2), {'mutual': 0})
    """
    if re.match(r"\s*[A-Za-z][\w.]*\(", text):
        return _dating_error(text)
    parts = text.strip().strip("()[]{}").split(",")
    named = [re.split(r"=|:(?=\s*[-+.\d]+\s*$)", part) for part in parts]
    if all(len(pair) == 2 for pair in named):
        return {_scalar(name): _scalar(weight) for name, weight in named}
    return _scalar(parts[0]) if len(parts) == 1 else tuple(map(_scalar, parts))


def count_or(words: Sequence[str]) -> Callable[[str], int | str]:
    """A parser of a whole number or one of some words."""

    def parse(text: str) -> int | str:
        found = _scalar(text)
        if isinstance(found, int) or (isinstance(found, str) and found in words):
            return found
        raise click.BadParameter(f"{text!r} is not a whole number, nor {' or '.join(words)}.")

    return parse


def numbers(text: str) -> float | list[float]:
    """One number, or several parted by commas."""
    try:
        found = [float(part) for part in text.strip().strip("()[]").split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number or a list like 0.1,0.2.") from None
    return found if found[1:] else found[0]


def instant(text: str) -> int | float | str:
    """A number, or the text of a date or of a time with its unit."""
    found = _scalar(text)
    try:
        parse_end(found)
    except ValueError as error:
        raise click.BadParameter(str(error).split(", or '..'")[0] + ".") from None
    return found


def names(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> str | list[str] | None:
    """Of records, from an option that may be repeated. They stay text, even if they are digits."""
    found = [name.strip() for text in texts or () for name in text.split(",")]
    return found if found[1:] else next(iter(found), None)


def variations(
    _: click.Context, __: click.Parameter, texts: Sequence[str]
) -> dict[str, list[Any]] | None:
    """The values to try for each setting. A period is START:END, and .. leaves an end open."""
    found: dict[str, list[Any]] = {}
    for text in texts or ():
        setting, equals, listed = text.partition("=")
        setting = setting.strip().replace("-", "_")
        if not (equals and setting):
            raise click.BadParameter(f"{text!r} is not a setting with values, like step=2,5,10.")
        parts = [part for part in listed.strip().strip("[]").split(",") if part.strip()]
        found.setdefault(setting, []).extend(map(_period if setting == "period" else _try, parts))
    return found or None


def _try(text: str) -> int | float | str | None:
    return None if text.strip().lower() == "none" else _scalar(text)


def _period(text: str) -> tuple[int | float | str | None, ...]:
    if len(ends := text.split(":")) != 2:
        raise click.BadParameter(f"{text!r} is not a period. Pass START:END, as in 1000:1500.")
    return tuple(None if end.strip() in ("", "..") else instant(end) for end in ends)


def _scalar(text: str) -> int | float | str:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return text.strip().strip("'\"")


def _dating_error(text: str) -> Any:
    """Calls of the error models with literal arguments, joined by +. No code is run."""

    def built(node: ast.expr) -> Any:
        match node:
            case ast.BinOp(left, ast.Add(), right):
                return built(left) + built(right)
            case ast.Call(ast.Name(name) | ast.Attribute(attr=name), args, keywords):
                named = {str(word.arg): ast.literal_eval(word.value) for word in keywords}
                return _ERROR_MODELS[name](*map(ast.literal_eval, args), **named)
        raise SyntaxError

    try:
        return built(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, KeyError):
        cause = f"{text!r} is not a model of dating errors."
    except (ValueError, TypeError) as error:
        cause = f"{text!r} is not understood: {str(error).rstrip('.')}."
    raise click.BadParameter(
        f"{cause} Pass one like 'RandomWalk(20)', 'LayerCounting(0.02)' or "
        "'TiePoints([500, 1500], 10)'."
    )
