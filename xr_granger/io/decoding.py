"""Bytes to lines of text."""

import codecs
import re

# UTF-32 first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4096
_INVISIBLE = str.maketrans("\u00a0\u202f\u2009", "   ", "\ufeff\u200b\x1a\x0c")


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text of a file, with plain spaces and with "\\n" ending every line."""
    encoding = encoding or _wide_encoding(content) or _narrow_encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"the file cannot be read as {encoding} ({error}). "
            "Pass its encoding, as in encoding='cp1252'."
        ) from error
    text = text.rstrip("\0")
    if "\0" in text:
        raise ValueError(
            "the file is not text, nor a spreadsheet, LiPD or netCDF file. "
            "If it is compressed, unpack it first; if it is text, pass its encoding=."
        )
    return re.sub(r"\r+\n|[\r\u2028]", "\n", text).translate(_INVISIBLE)


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that accompanies every digit.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _narrow_encoding(content: bytes) -> str:
    if _decodes(content, "utf-8"):
        return "utf-8"
    # Detection needs whole words of another script. On a stray "ö" or "‰" it guesses wildly.
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        lines = [line for line in content.splitlines() if not line.isascii()]
        guess = from_bytes(b"\n".join(lines)[: 16 * _SAMPLE_BYTES]).best()
        if guess and not guess.encoding.startswith("utf") and _decodes(content, guess.encoding):
            return guess.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
