"""The source works from what is declared: it tests no name, and spells no flag."""

import ast
import re

import pytest

from estimators import registry
from fishdb.kinds import KINDS
from tests.support import ROOT

SOURCE = sorted(p for name in ("fishdb", "estimators") for p in (ROOT / name).rglob("*.py"))
DECLARATIONS_AND_READERS = (
    "estimators/registry.py",
    "fishdb/kinds/",
    "fishdb/formats/",
    "fishdb/jobs/runs/settings/asap_dat/",
    "fishdb/jobs/runs/settings/model_cfg/",
    "fishdb/jobs/runs/settings/settings_files.py",
)
MAY_SPELL_FLAGS = ("fishdb/cli/", "fishdb/requests/", "fishdb/wording.py")


def modules(*passed_by):
    for path in SOURCE:
        name = path.relative_to(ROOT).as_posix()
        if not name.startswith(passed_by):
            yield name, ast.parse(path.read_text("utf-8"))


def texts_in(node):
    return [n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and type(n.value) is str]


def names_tested(tree, names):
    """Where one of the names is compared with a plain value, or is the key of a table.

    A comparison with a column, as in rows["quantity"] == "ssb", picks rows and is no branch.
    """
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            if any(isinstance(side, ast.Subscript) for side in sides):
                continue
            literal = [s for s in sides if isinstance(s, ast.Constant | ast.Tuple | ast.Set)]
            asked = ast.unparse(next((s for s in sides if s not in literal), node))
            if (
                re.search(r"(?i)(kind|estimator|quantity)(\.name)?$", asked)
                and "dtype" not in asked
            ):
                found = {text for side in literal for text in texts_in(side)} & names
                yield from ((node.lineno, name) for name in sorted(found))
        elif isinstance(node, ast.Dict):
            keys = {key.value for key in node.keys if isinstance(key, ast.Constant)}
            if len(keys & {name for name in names if "-" in name}) > 1:
                yield node.lineno, "a table by name"


def flags_spelled(tree):
    docstrings = {id(n.value) for n in ast.walk(tree) if isinstance(n, ast.Expr)}
    for node in ast.walk(tree):
        if (
            isinstance(node, ast.Constant)
            and type(node.value) is str
            and id(node) not in docstrings
        ):
            yield from (
                (node.lineno, flag) for flag in re.findall(r"(?<![\w-])--[a-z]+", node.value)
            )


def test_no_code_branches_on_the_name_of_a_kind_an_estimator_or_a_quantity():
    quantities = {q.name for name in registry.VERSIONS for q in registry.load(name).quantities}
    names = {*KINDS, *registry.VERSIONS, *quantities}
    found = [
        f"{module}:{line}: {name}"
        for module, tree in modules(*DECLARATIONS_AND_READERS)
        for line, name in names_tested(tree, names)
        # Estimators know no declaration of a kind. Their roles list kinds by name.
        if not (
            module.startswith("estimators/")
            and name not in {*registry.VERSIONS, *quantities} - {*KINDS}
        )
    ]
    assert not found, "\n".join(found)


def test_only_the_wording_and_the_command_line_spell_flags():
    found = [
        f"{module}:{line}: {flag}"
        for module, tree in modules(*MAY_SPELL_FLAGS)
        for line, flag in flags_spelled(tree)
        # These are R's and Python's own.
        if not module.endswith("scripts/interpreters.py")
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    "code",
    [
        'kind.name == "tag-events"',
        'run.estimator not in ("msy", "vpa")',
        '"ssb" == quantity',
        '{"tag-events": 1, "per-recruit": 2}',
    ],
)
def test_a_branch_on_a_name_is_noticed(code):
    assert list(names_tested(ast.parse(code), {"tag-events", "per-recruit", "msy", "ssb"}))


def test_a_flag_is_noticed():
    assert list(flags_spelled(ast.parse('x = f"Give --map {y}."'))) == [(1, "--map")]
