"""The library's errors and warnings in the words of the command line."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from xr_granger.cli.inputs.sources import DATES_KEYWORDS, READER_KEYWORDS
from xr_granger.cli.options import COMMANDS, flag, keywords_of

_EXPLAINED = (ValueError, TypeError, OSError, ImportError)
_KEYWORDS = sorted({p.name for method in COMMANDS for p in keywords_of(method.function)})
_KEYWORDS += ["n_members", "hiatus", "top"]
_ANY_KEYWORD = "|".join(_KEYWORDS)
_ANY_METHOD = "|".join(method.function.__name__ for method in COMMANDS)


def _option(match: re.Match[str]) -> str:
    if match[2]:
        return flag(match[1]) + " " + re.sub(r"[ '\"]", "", match[2]).strip(",")
    has_value = re.match(r"[\w'\"(+-]|\.\.", match.string[match.end() :])
    return flag(match[1]) + (" " if has_value else "")


# Python's words and the command's, replaced in this order.
_REWORDINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r" If it came from \.sel with a slice.*?axis\.", ""),
    (r"""set record\[.*?\]\.attrs\["units"\] = """, "add time_units="),
    (
        r'first take \.granger\.regrid\((.*?), how="sum"\)',
        r"add :events=true to its source and pass step=\1",
    ),
    (r"its \.granger\.anomalies\(\)", "the record with --anomalies"),
    (r"\.granger\.anomalies\(\)", "--anomalies"),
    (r"(?<=[ (])cutoff=|(?<=Pass )a cutoff of ", "--detrend "),
    (r'Open the record on its depths with axis="depth" and date it', "Date the record"),
    (r"(?:record)?\.granger\.age_model\(dates\)", "`xr-granger age-model`"),
    (r"(?<=Look at )\.granger\.plot\(\)", "the figure of --plot"),
    (r"(?<![\w:-])units=", "time_units="),
    (
        rf"(?:\.granger\.(?=\w+\(\))|(?<=use )`?)({_ANY_METHOD})\b`?(?:\(\))?",
        lambda match: f"`xr-granger {match[1].replace('_', '-')}`",
    ),
    (r' with method="(\w+)"', r" with --method \1"),
    (r"(?<=pass a )period", "--period"),
    (r"(?<= or )\[(\d+), (\d+), (\d+)\]", r"\1,\2,\3"),
    (rf"(?<![\w:-])({_ANY_KEYWORD})(?:=| = )(?:[(\[]([\w'\", .-]+)[)\]])?", _option),
    # Without "=", a keyword is told from a plain word by an underscore, or by what leads up to it.
    (
        rf"(?<![\w'+-])(?:{'|'.join(k for k in _KEYWORDS if '_' in k)})\b",
        lambda match: flag(match[0]),
    ),
    (
        rf"([Pp]ass a (?:larg|small|long|short)er (?:--[\w-]+ or )?|Leave )({_ANY_KEYWORD})\b",
        r"\1--\2",
    ),
]
_FOR_THE_READER = re.compile(rf"(?<![\w:-])(?=(?:{'|'.join(READER_KEYWORDS | DATES_KEYWORDS)})=)")
_READER_HINT = 'A :KEY=VALUE goes right after the file\'s name, as in lake.csv:time_units="yr BP".'
_CODE = re.compile(r"\.\w+\(")
_CODE_HINT = "The code is for Python: change the record there, and save it with .to_netcdf()."


def reworded(message: str) -> str:
    """A message with options in place of Python keywords.

    >>> reworded("Pass step=5, or a smaller max_lag.")
    'Pass --step 5, or a smaller --max-lag.'
    """
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    message, reader_keywords = _FOR_THE_READER.subn(":", message)
    hints = [_READER_HINT] * bool(reader_keywords) + [_CODE_HINT] * bool(_CODE.search(message))
    return "\n".join([message, *hints])


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show errors and warnings as short messages, with no source lines."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        click.echo(f"Warning: {reworded(str(message))}", err=True)

    with warnings.catch_warnings():
        warnings.showwarning = show
        try:
            yield
        except (click.ClickException, click.Abort, click.exceptions.Exit, BrokenPipeError):
            raise
        except _EXPLAINED as error:
            raise click.ClickException(reworded(str(error))) from error
        except Exception as error:
            raise click.ClickException(
                f"{type(error).__name__}: {error}\n"
                "To see where it arose, start the command with `xr-granger --traceback`."
            ) from error
