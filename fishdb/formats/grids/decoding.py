"""Bytes to lines of text, whatever the encoding and line ending."""

import codecs
import io
import re
from collections.abc import Iterator

from fishdb.errors import InvalidInputError, Place
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import code_pages
from fishdb.formats.source import FileError, Source
from fishdb.messages import Message, Remedy, WarningMessage

BLOCK_BYTES = 1 << 19
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
LEGACY_NOTE = Message(
    "Not UTF-8, so read as Windows-1252. If accents look wrong, give ", Remedy(encoding=...), "."
)
GARBLED = WarningMessage(
    "Some words make no sense in Windows-1252, and are garbled. Give ", Remedy(encoding=...), "."
)
SEVERAL_CELLS = re.compile(r"[^,;\t|\s] *[,;\t|]+ *[^,;\t|\s]")


class _Nonsense(UnicodeDecodeError):
    """The bytes can be read as Windows-1252, but give no words."""


def _marked_encoding(source: Source) -> str | None:
    start = source.start(400)
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 with no mark: Latin text leaves every other byte zero.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) / 4 and 0 not in start[1 - offset :: 2]:
            return encoding
    return None


def _texts(source: Source, options: ReadOptions, notes: list[str]) -> Iterator[str]:
    """A file's text, in blocks.

    Unmarked text is UTF-8, unless its first byte beyond ASCII shows that it is not.
    """
    encoding = options.encoding or _marked_encoding(source)
    try:
        "".encode(encoding or "utf-8")
    except LookupError:
        raise InvalidInputError(f"Unknown encoding '{encoding}'. Try cp1252 or utf-8.") from None
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    size, is_settled, is_legacy = source.path.stat().st_size, encoding is not None, False
    with source.path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            held = decoder.getstate()[0]
            try:
                text = decoder.decode(block, final=file.tell() >= size)
            except UnicodeDecodeError as error:
                if is_settled or not error.object[: error.start].isascii():
                    raise
                decoder = codecs.getincrementaldecoder("cp1252")()
                text, is_legacy = decoder.decode(held + block), True
                if LEGACY_NOTE not in notes:
                    notes.append(LEGACY_NOTE)
            if is_legacy and (utf8 := UTF8_LETTER.search(block)):
                raise UnicodeDecodeError("cp1252", block, *utf8.span(), "UTF-8 among other bytes")
            if is_legacy and not text.isascii():
                _check_sense(block, text, notes)
            is_settled = is_settled or not text.isascii()
            if options.progress:
                options.progress(file.tell(), size)
            yield text


def _check_sense(block: bytes, text: str, notes: list[str]) -> None:
    """Refuses rows that are garbled. A garbled title or comment only gets a warning."""
    lines = [line for line in text.splitlines() if not line.isascii()]
    rows = [line for line in lines if SEVERAL_CELLS.search(line) and not line.startswith("#")]
    if code_pages.is_nonsense("\n".join(rows)):
        raise _Nonsense("cp1252", block, text.index(rows[0]), len(block), "no words")
    if GARBLED not in notes and code_pages.is_nonsense("\n".join(lines)):
        notes.append(GARBLED)


def line_blocks(source: Source, options: ReadOptions, notes: list[str]) -> Iterator[list[str]]:
    """The file's lines, with their endings, some thousands at a time."""
    done, rest = 0, ""

    def refusal(offset: int, cause: str) -> InvalidInputError:
        return InvalidInputError(cause, ".", place=Place(source.name, done + offset + 1))

    try:
        for text in _texts(source, options, notes):
            text = rest + text
            if "\0" in text:
                cause = "it holds a zero byte, so it is not a text file"
                raise refusal(text.count("\n", 0, text.index("\0")), cause)
            lines = io.StringIO(text, newline="").readlines()
            rest = lines.pop() if lines and not lines[-1].endswith("\n") else ""
            yield lines
            done += len(lines)
            if len(rest) > limits.LINE_BYTES:
                raise refusal(0, f"it is over 4 MB long: {limits.TOO_LONG}, or {limits.TOO_WIDE}")
    except UnicodeError as error:
        before = getattr(error, "object", b"")[: getattr(error, "start", 0)]
        cause = "its encoding is unknown, or mixed"
        if isinstance(error, _Nonsense):
            cause = "it is not UTF-8, and makes no sense in the encoding Windows-1252"
        cause += ". " + code_pages.advice(getattr(error, "object", b""))
        raise refusal(before.count(b"\n"), cause) from None
    if rest := rest.removesuffix("\x1a"):  # DOS programs end a file so
        yield [rest]


def all_lines(source: Source, options: ReadOptions, notes: list[str]) -> list[str]:
    """All the lines of a small text file, without their endings."""
    lines: list[str] = []
    size = 0
    for block in line_blocks(source, options, notes):
        lines += block
        size += sum(map(len, block))
        if size > 4 * limits.CELLS_IN_MEMORY:
            raise FileError(source.name, "is over 20 MB, the limit for this format.")
    return [line.rstrip("\r\n") for line in lines]
