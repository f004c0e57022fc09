"""The standard names of reference points, and what each is compared with."""

import re
import unicodedata

RATES = ("f_bar", "f_reported", "f_full", "z")
SHARES = ("static_spr", "escapement")
WITHOUT_UNIT = (*RATES, *SHARES)
"""The dataset's `unit` is that of the points of every other quantity."""

F_LIMITS = ("MFMT", "Fofl", "Fmsy", "Flim")
BIOMASS_LIMITS = ("MSST", "Blim")
"""The first of each that a set of points has, in any case, marks overfishing and overfished."""

_SPELLINGS = {
    "Fmsy": "msyf",
    "Fmsy_lower": "fmsylow flower fmsylowerbound fmsyrangelower msyflower",
    "Fmsy_upper": "fmsyhigh fupper fmsyupperbound fmsyrangeupper msyfupper",
    "Fpa": "",
    "Flim": "flimit",
    "Fmax": "",
    "SSBmsy": "sbmsy",
    "Bmsy": "",
    "Blim": "blimit ssblim ssblimit",
    "Bpa": "ssbpa",
    "Btrigger": "btrig msybtrigger msybtrig btriggermsy ssbtrigger",
    "MSY": "",
}
_STANDARD = {
    spelling: name
    for name, others in _SPELLINGS.items()
    for spelling in (name.lower().replace("_", ""), *others.split())
}
_QUANTITIES = {
    "f_bar": "f fbar meanf fishingmortality",
    "ssb": "ssb spawningbiomass spawningstockbiomass",
    "biomass": "biomass tsb totalbiomass",
    "catch": "catch",
    "static_spr": "spr staticspr",
}
_PURPOSE = r"msy|pa|lim|limit|mgt|mp|management|target|threshold|rebuild|loss"
_NAMED_FOR = {
    "f_bar": rf"f(?:{_PURPOSE}|max|med|crash|cap|ofl|abc|spr\d*|p\.?05|\d\d?(?:\.\d+)?%?(?:spr)?)"
    r"(?:lower|upper|proxy)?|mfmt",
    "ssb": rf"ss?b(?:{_PURPOSE}|f?\d\d?%?(?:spr)?)(?:proxy)?"
    r"|(?:msy|mgt|mp)?b(?:lim|pa|trigger|loss|mgt|management|escapement|msy)(?:proxy)?|msst",
    "catch": r"msy(?:proxy)?",
}


def _bare(text: str) -> str:
    """A name in lower case, without spaces and brackets. F0.1 and F/Fmsy keep their signs."""
    return re.sub(r"[\s_()\[\]{}~-]|\.(?!\d)", "", unicodedata.normalize("NFKC", text)).lower()


def standard_name(written: str) -> str:
    """A reference point's standard name, or the name as written if it has none."""
    return _STANDARD.get(_bare(written), written)


def standard_quantity(written: str) -> str:
    found = (name for name, others in _QUANTITIES.items() if _bare(written) in others.split())
    return next(found, written)


def quantity_of(name: str) -> str | None:
    """The quantity that a reference point is compared with, if its name tells."""
    bare = _bare(standard_name(name))
    return next((each for each, names in _NAMED_FOR.items() if re.fullmatch(names, bare)), None)
