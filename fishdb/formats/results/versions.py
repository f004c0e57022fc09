"""Each reader's version, which a recorded run stores, and what each version corrected."""

CORRECTIONS = {
    "Stock Synthesis": {
        2: "F is now the rate at which fish died, and never a logarithm. Recruits that settle "
        "late, the time of spawning, and the file's own biology are now read."
    },
    "ASAP": {
        2: "Dead discards are now told from landings, the file's own biology is read, and a "
        "reference point at the limit of ASAP's search is warned of."
    },
    "Beaufort": {
        2: "Dead discards are now told from landings, the file's own biology is read, and its F "
        "is set against reference points."
    },
    "Standard Graphs": {
        2: "An F that is already a ratio is now known as one, and more reference points are read."
    },
    "tables": {
        2: "Limits headed lbnd, ubnd or with a level are now read as limits, and a yearly column "
        "F is set against reference points."
    },
}


def version_key(reader: str) -> str:
    """What a reader's version is stored under, among a run's software."""
    return f"reader of {reader}"


def stored_version(reader: str) -> dict[str, str]:
    """The entry for today's version of a reader."""
    return {version_key(reader): str(max(CORRECTIONS[reader]))}
