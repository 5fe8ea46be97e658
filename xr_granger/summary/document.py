"""The parts of a summary, and their look as text and as HTML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby

_WIDTH = 96


@dataclass(frozen=True)
class Table:
    """Rows of text under a heading. The first ``labels`` columns are words, the rest numbers."""

    heading: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def __str__(self) -> str:
        rows = [list(map(printable, row)) for row in (self.heading, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join(
                text.ljust(width) if column < self.labels else text.rjust(width)
                for column, (text, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()
            for row in rows
        )

    def html(self) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            cells = (
                f'<{tag} style="text-align: {"left" if column < self.labels else "right"}">'
                f"{_escaped(text)}</{tag}>"
                for column, text in enumerate(row)
            )
            return f"<tr>{''.join(cells)}</tr>"

        body = "".join(line(row, "td") for row in self.rows)
        return (
            f'<table class="dataframe" style="margin-left: 0">'
            f"<thead>{line(self.heading, 'th')}</thead><tbody>{body}</tbody></table>"
        )


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. The remedy never holds a record's name, so it can be reworded."""

    fact: str
    remedy: str = ""


Block = str | Table


@dataclass(frozen=True, repr=False)
class Summary:
    """A result in words. It shows as text when printed, and as HTML in a notebook."""

    title: str
    body: Sequence[Block]
    """Sentences and tables, the answer first."""
    cautions: Sequence[Caution] = ()
    settings: Sequence[str] = ()
    next_step: str = ""
    """The call to make next. Like a remedy, it holds no record's name."""

    def __str__(self) -> str:
        parts = [printable(self.title)]
        for part in self._paragraphs():
            parts.append(str(part) if isinstance(part, Table) else "\n".join(map(printable, part)))
        cautions = (
            f"- {printable(caution.fact)}\n  {caution.remedy}".rstrip() for caution in self.cautions
        )
        if self.cautions:
            parts.append("\n".join(["Cautions", *cautions]))
        return "\n\n".join(filter(None, [*parts, self.next_step, _in_lines(self.settings)]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{_escaped(self.title)}</strong></p>"]
        for part in self._paragraphs():
            if isinstance(part, Table):
                parts.append(part.html())
            else:
                parts.append(f"<p>{'<br>'.join(map(_escaped, part))}</p>")
        if self.cautions:
            items = (f"<li>{_escaped(f'{c.fact} {c.remedy}'.strip())}</li>" for c in self.cautions)
            parts.append(f"<p><strong>Cautions</strong></p><ul>{''.join(items)}</ul>")
        if self.next_step:
            parts.append(f"<p>{_escaped(self.next_step)}</p>")
        if self.settings:
            parts.append(f"<p><small>{_escaped('; '.join(self.settings))}</small></p>")
        # The classes keep MathJax from reading dollar signs in a name as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _paragraphs(self) -> Iterator[list[str] | Table]:
        for are_sentences, blocks in groupby(self.body, lambda block: isinstance(block, str)):
            if are_sentences:
                yield list(map(str, blocks))
            else:
                yield from (block for block in blocks if isinstance(block, Table))


def _in_lines(items: Sequence[str]) -> str:
    """Several to a line, with none broken."""
    lines: list[str] = []
    for item in map(printable, items):
        if lines and len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f"; {item}"
        else:
            lines.append(item)
    return ";\n".join(lines)


def printable(text: str) -> str:
    """A name from a file must not break a line or send codes to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _escaped(text: str) -> str:
    return escape(printable(text))
