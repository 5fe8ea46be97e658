"""The failures that a pipeline may want to tell from bad input (1) and bad options (2)."""

import click


class OutputExists(click.ClickException):
    exit_code = 3


class GapsInFiles(click.ClickException):
    exit_code = 4


class NoResult(click.ClickException):
    exit_code = 5
