"""What stocks, datasets and labels may be called."""

from collections.abc import Iterable

from fishdb.errors import InvalidInputError

LONGEST_NAME = 500
LONGEST_KEY_BYTES = 2000
"""PostgreSQL cannot index much more, and an archive must be able to move there."""
LARGEST_ID = 2**31 - 1


def checked_name(what: str, name: str, forbidden: str = "") -> str:
    """Return a name, or refuse it. `what` says in the error what it names."""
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


def refuse_long_keys(what: str, keys: Iterable[str]) -> None:
    for key in keys:
        if len(key) > LONGEST_NAME and len(key.encode(errors="replace")) > LONGEST_KEY_BYTES:
            raise InvalidInputError(
                f"The {what} {key[:40]!r}… is too long: {len(key):,} characters, where "
                f"{LONGEST_KEY_BYTES:,} bytes is the limit."
            )
