"""Bytes as text, in whichever encoding they were saved."""

import codecs
import re
from typing import NamedTuple

from microsim.errors import InputError

#: What text is taken for if nothing says and it is not UTF-8.
WESTERN = "windows-1252"
#: UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: UTF-8's mark or one of its accented Latin letters, which Windows-1252 text all but never holds.
_SIGN_OF_UTF8 = re.compile(rb"^\xef\xbb\xbf|[\xc3-\xc5][\x80-\xbf]")
#: A word with three accented letters in a row, or with a sign such as ¿ or ± between its letters.
#: Western words have neither, but other scripts do when they are read as Windows-1252.
_GARBLED = re.compile(r"\w{0,12}(?:[^\0-\x7f\s…·—]{3}|[^\W\d][¿¡¥£¹³¼¾¯±¶ƒìò][^\W\d])\w*")


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes in Latin text as UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) <= len(start) // 3:
        return None
    zero_comes_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zero_comes_second else "utf-16-be"


def _refuse_if_partly_utf8(content: bytes, file: str, first_bad_byte: int) -> None:
    """Read as one encoding, a mix of two would spell each accented label in two ways."""
    if b"\0" not in content and _SIGN_OF_UTF8.search(content):
        line = len(content[: first_bad_byte + 1].splitlines())
        raise InputError(
            f"{file}, line {line}: is not UTF-8, as other parts of the file seem to be. Save all "
            'of it in one encoding, or name its encoding, as in encoding = "cp1250"'
        )


def _not_text(file: str, encoding: str | None) -> InputError:
    return InputError(
        f"{file}: is not a table, or not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. "
        'Save it as CSV, or name its encoding, as in encoding = "cp1250"'
    )


class Decoded(NamedTuple):
    text: str
    encoding: str
    #: Whether nothing said what the encoding is, and it is not UTF-8.
    is_a_guess: bool


def decode(content: bytes, file: str, encoding: str | None) -> Decoded:
    """Text, by the stated encoding, a byte-order mark, UTF-8 or else Windows-1252.

    Every line ends in `\\n`, whichever system wrote it.
    """
    known = encoding or _evident_encoding(content)
    for candidate in [known] if known else ["utf-8", WESTERN]:
        try:
            text = content.decode(candidate)
        except (ValueError, LookupError) as error:
            if not known and isinstance(error, UnicodeDecodeError):
                _refuse_if_partly_utf8(content, file, error.start)
            continue
        # Old programs end a file with Ctrl+Z, or fill it up with zeros.
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise _not_text(file, known)
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return Decoded(text, candidate, is_a_guess=not known and candidate == WESTERN)
    raise _not_text(file, known)


def garbled_warning(text: str) -> str | None:
    """The warning for text that was taken for Windows-1252, if a word shows that it is not."""
    word = _GARBLED.search(text[:100_000])
    if not word:
        return None
    return (
        f"is not UTF-8, and has {word[0][:30]!r} if it is Western European text. Name its "
        'encoding, as in encoding = "cp1251" (Cyrillic), "cp1250" (Central European), '
        '"cp932" (Japanese) or "cp1252" (Western)'
    )
