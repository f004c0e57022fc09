import ast
import re

from tests.support import ROOT


def codes_in(path):
    """The text that comes first in a call that makes a warning or a note."""
    return {
        call.args[0].value
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(call, ast.Call)
        and re.search(r"\b(warn|note|say|remark|RunWarning|RunNote)\b", ast.unparse(call.func))
        and len(call.args) >= 2
        and isinstance(call.args[0], ast.Constant)
        and re.fullmatch(r"[a-z-]+", str(call.args[0].value))
    }


def test_every_code_in_the_source_is_in_the_manual():
    paths = [*(ROOT / "estimators").rglob("*.py"), *(ROOT / "fishdb/jobs/runs").rglob("*.py")]
    used = set().union(*map(codes_in, paths))
    page = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([a-z-]+)` \| (?:note|warning|either) \|", page, re.MULTILINE)
    assert {"dropped", "at-bound", "as-read"} <= used
    assert used - set(listed) == set()
