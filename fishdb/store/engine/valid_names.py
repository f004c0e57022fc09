"""What stocks, datasets and labels may be called."""

from fishdb.errors import InvalidInputError

LONGEST_NAME = 500
LARGEST_ID = 2**31 - 1


def checked_name(what: str, name: str, forbidden: str = "") -> str:
    if not name or name != name.strip() or len(name) > LONGEST_NAME or any(c < " " for c in name):
        raise InvalidInputError(
            f"{name[:60]!r} cannot be a {what}: use one line of 1 to {LONGEST_NAME} characters, "
            "with no space at either end."
        )
    for character in forbidden:
        if character in name:
            raise InvalidInputError(
                f"'{name}' cannot be a {what}: '{character}' is kept for naming runs, "
                "as in STOCK/LABEL@VERSION."
            )
    return name


def checked_label(label: str) -> str:
    return checked_name("label", label, "@")
