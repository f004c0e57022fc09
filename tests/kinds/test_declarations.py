"""What the rest of the program relies on in the declaration of a kind."""

import pytest

from fishdb.kinds import KINDS


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_kind_labels_its_columns_and_names_only_its_own(kind):
    columns = (*kind.columns, *kind.attributes)
    assert [column.name for column in columns if not column.label] == []
    assert {*kind.axes, kind.main_value} - {None} <= set(kind.names)
    named = {name for column in columns if column.measure for name in column.measure[1:] if name}
    assert named <= {attribute.name for attribute in kind.attributes}
