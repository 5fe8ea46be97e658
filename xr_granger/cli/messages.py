"""The library's errors and warnings in the words of the command line."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from xr_granger.cli.options import METHOD_KEYWORDS, flag
from xr_granger.cli.sources import READER_KEYWORDS

_EXPLAINED = (ValueError, TypeError, OSError, ImportError)
_ASSIGNED = re.compile(rf"(?<![\w:-])({'|'.join(METHOD_KEYWORDS)})(?:=| = )(?:\((\w+), (\w+)\))?")
# Without "=", only a name with an underscore is sure to be a keyword and not a plain word.
_MENTIONED = re.compile(rf"(?<![\w'+-])({'|'.join(k for k in METHOD_KEYWORDS if '_' in k)})\b")
_FOR_THE_READER = re.compile(rf"(?<![\w:-])(?=(?:{'|'.join(READER_KEYWORDS)})=)")
_SET_UNITS = re.compile(r"""set record\[.*?\]\.attrs\["units"\] = """)
_ABOUT_SLICES = re.compile(r" If it came from \.sel with a slice.*?axis\.")
_READER_HINT = 'A :KEY=VALUE goes right after the file\'s name, as in lake.csv:time_units="yr BP".'


def reworded(message: str) -> str:
    """A message with options in place of Python keywords.

    >>> reworded("Pass step=5, or a smaller max_lag.")
    'Pass --step 5, or a smaller --max-lag.'
    """

    def option(match: re.Match[str]) -> str:
        if match[2]:
            return f"{flag(match[1])} {match[2]},{match[3]}"
        has_value = re.match(r"[\w'\"(+-]|\.\.", match.string[match.end() :])
        return flag(match[1]) + (" " if has_value else "")

    message = _ABOUT_SLICES.sub("", message)
    message = _SET_UNITS.sub("add time_units=", message)
    message = _ASSIGNED.sub(option, message)
    message = _MENTIONED.sub(lambda match: flag(match[1]), message)
    message, reader_keywords = _FOR_THE_READER.subn(":", message)
    return f"{message}\n{_READER_HINT}" if reader_keywords else message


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
