"""Looks for any of many values, such as anglers' names, in texts and in files."""

import html
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator

WORD = re.compile(r"[^\W_]+")
FEWEST_LETTERS, FEWEST_DIGITS = 3, 6
"""Shorter values, such as a sex or a year, would be found everywhere."""

ERASED = "[purged]"


class Values:
    """Indexed by their longest word, so that a search takes one pass over the text."""

    def __init__(self, values: Iterable[str]) -> None:
        self._by_word: dict[str, list[str]] = defaultdict(list)
        for value in map(str.lower, values):
            has_letters = any(map(str.isalpha, value))
            is_telling = len(value) >= (FEWEST_LETTERS if has_letters else FEWEST_DIGITS)
            if is_telling and (words := WORD.findall(value)):
                self._by_word[max(words, key=len)].append(value)

    def found_in(self, text: str) -> Iterator[str]:
        text = text.lower()
        for word in self._by_word.keys() & set(WORD.findall(text)):
            yield from (value for value in self._by_word[word] if value in text)

    def is_in(self, text: str) -> bool:
        return any(self.found_in(text))

    def erased_from(self, text: str) -> str:
        for value in sorted(self.found_in(text), key=len, reverse=True):
            text = re.sub(rf"(?i)(?<![^\W_]){re.escape(value)}(?![^\W_])", ERASED, text)
        return text


def readings(content: bytes) -> Iterator[str]:
    """A file as text, in each way that it may be written. A workbook is a zip of XML."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            members = [packed.read(name) for name in packed.namelist()]
        for member in members:
            yield html.unescape(member.decode(errors="replace"))
        return
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        pass
    yield content.decode(errors="replace")
    if not content.isascii():
        yield content.decode("cp1252", errors="replace")
    if b"\0" in content:
        for start in (0, 1):
            yield content[start:].decode("utf-16-le", errors="replace")
