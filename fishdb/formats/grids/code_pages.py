"""Tells Western European text from another code page that was read as Windows-1252."""

import re
from contextlib import suppress

from fishdb.messages import Message, Remedy, joined

SAMPLE = 20_000
RUN = re.compile(r"([A-Za-z]?)([^\x00-\x7f]+)(?=([A-Za-z]?))")
PUNCTUATION = "“”‘’«»…–—•·°\u00a0"
NEVER_WESTERN = re.compile(r"[ƒˆ˜¤¦¨¬¯¸]")
NEVER_IN_A_WORD = re.compile(r"[‚„†‡‰‹›³¹¼¾¿£¥]")
SHORT_WORDS = re.compile(r"(?i)çà|þ[áéíóúæý]ð?|[æóá]ð|[öä]{2}")
LIKELY = {
    "cp932": ("Japanese", "[\u3000-\u30ff\u4e00-\u9fff]"),
    "cp1251": ("Cyrillic", r"\b(?:[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+)\b"),
    "gbk": ("Chinese", "[\u4e00-\u9fff]"),
    "cp949": ("Korean", "[\uac00-\ud7a3]"),
    "big5": ("Traditional Chinese", "[\u4e00-\u9fff]"),
    "cp1253": ("Greek", r"\b(?:[Ά-Ω]?[ά-ώ]+|[Ά-Ω]+)\b"),
    "cp1250": ("Central European", r"(?<=[A-Za-z])[À-ž]{1,2}|[À-ž]{1,2}(?=[a-z])"),
    "cp850": ("DOS", r"(?<=[A-Za-z])[À-ÿ]{1,2}|[À-ÿ]{1,2}(?=[a-z])"),
    "mac-roman": ("old Mac", r"(?<=[A-Za-z])[À-ÿ]{1,2}|[À-ÿ]{1,2}(?=[a-z])"),
}
"""Each code page's name, and what its text mostly consists of."""


def is_nonsense(text: str) -> bool:
    """Whether a text has too many odd characters to be in a Western European language."""
    odd = plain = 0
    for before, run, after in RUN.findall(text)[:SAMPLE]:
        core = run.strip(PUNCTUATION)
        is_odd = (
            bool(NEVER_WESTERN.search(core))
            or bool(before and after and NEVER_IN_A_WORD.search(core))
            or (len(core) > 3 and len(set(core)) > 2)
            or (
                len(core) > 1
                and not (before or after or SHORT_WORDS.fullmatch(core))
                and any(character.isalpha() and character not in "µªº" for character in core)
            )
        )
        odd, plain = odd + is_odd * len(run), plain + (not is_odd) * len(run)
    return odd > 1 and 3 * odd >= plain


def advice(data: bytes) -> str:
    """A sentence that offers the encodings in which these bytes make words."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    sample, fits = b"\n".join(lines[:-1][:200] or lines), []
    for encoding, (script, usual) in LIKELY.items():
        with suppress(UnicodeDecodeError):
            text = sample.decode(encoding)[:SAMPLE]
            foreign = sum(not character.isascii() for character in text)
            share = len("".join(re.findall(usual, text))) / max(foreign, 1)
            word = re.search(r"\w{0,8}[^\x00-\x7f]\w{0,11}", text)
            if word and share > 0.7:
                fits.append(
                    (
                        -round(share, 1),
                        Message(Remedy(encoding=encoding), f" ({script}: {word[0]!r})"),
                    )
                )
    best = [text for _, text in sorted(fits, key=lambda fit: fit[0])[:4]]
    return Message("Save it as UTF-8, or give ", joined(" or ", best) or Remedy(encoding=...))
