"""The attributes that a data frame or an exported workbook brings with its rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fishdb.errors import InvalidInputError
from fishdb.formats.contract import ReadOptions
from fishdb.kinds import KINDS, UNIT_ATTRIBUTES, Kind
from fishdb.messages import WarningMessage

ATTRIBUTE_NAMES = {attribute.name for kind in KINDS.values() for attribute in kind.attributes}


def fitting(
    kind: Kind, given: Mapping[Any, Any], options: ReadOptions, notes: list[str]
) -> dict[str, Any]:
    """Those that the kind has and the user did not overrule. Foreign `.attrs` are passed by."""
    overruled = {
        *options.stated,
        *(
            attribute
            for measure, attribute in UNIT_ATTRIBUTES.items()
            if any(column.endswith(measure) for column in options.unit)
        ),
    }
    own, kept = {attribute.name: attribute for attribute in kind.attributes}, {}
    for name, value in given.items():
        if name in overruled or name not in ATTRIBUTE_NAMES or value is None:
            continue
        if name in own:
            try:
                kept[name] = own[name].convert(value)
            except InvalidInputError as error:
                raise InvalidInputError(
                    f"The rows bring an attribute that does not fit: {error} Give --attr {name}=."
                ) from None
        elif (name, str(value)) not in (("multiplier", "1"), ("multiplier", "1.0")):
            lack = f"The rows came with {name}={value}, which {kind.name} does not have."
            notes.append(WarningMessage(f"{lack} Values are stored as given."))
    return kept


def in_their_units(options: ReadOptions, attributes: Mapping[str, Any]) -> ReadOptions:
    """So that whatever is converted ends in the unit that the dataset will state."""
    units = {
        m: str(attributes[name]) for m, name in UNIT_ATTRIBUTES.items() if attributes.get(name)
    }
    multiplier = attributes.get("multiplier", options.multiplier)
    return replace(options, stored_unit={**options.stored_unit, **units}, multiplier=multiplier)
