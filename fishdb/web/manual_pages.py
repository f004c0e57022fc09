"""The manual's Markdown as HTML, with links that lead to the site's own addresses."""

import posixpath
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

from fishdb.errors import NotFoundError, unknown
from fishdb.resources import shipped_folder
from fishdb.web import addresses

OTHER_FILES = {
    "seed-data": "seed_data/README.md",
    "demo-plan": "seed_data/plan.toml",
    "example-estimator": "docs/example-estimator",
    "example-estimator/mean_age.py": "docs/example-estimator/mean_age.py",
}
"""What the manual links to besides its own pages, by its name on the site."""

COMMENT = re.compile(r"^<!--.*-->$", re.MULTILINE)
MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


class Heading(NamedTuple):
    level: int
    text: str
    anchor: str


class Page(NamedTuple):
    title: str
    headings: list[Heading]
    html: Markup


def _root() -> Path:
    """The folder that holds README.md, docs and seed_data."""
    return shipped_folder("docs").parent


@cache
def files() -> dict[str, str]:
    """Each page's file, by the page's name. No other file is ever read for an address."""
    found = (path.relative_to(_root()).as_posix() for path in (_root() / "docs").rglob("*.md"))
    return {re.sub(r"^docs/|(/README)?\.md$", "", file): file for file in found} | OTHER_FILES


@cache
def contents() -> list[tuple[str, Markup]]:
    """The table of contents, which is the README's: each group's name, and its list of pages."""
    part = (_root() / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]
    groups = re.findall(r"(?m)^\| (.+) \| \|\n[-|]+\n((?:\|.*\n?)+)", part.partition("\n## ")[0])
    return [
        (name.capitalize(), _page(re.sub(r"(?m)^\| (.+) \| (.+) \|$", r"- \1 \2", rows), "").html)
        for name, rows in groups
    ]


@cache
def page(name: str) -> Page:
    """A page by its name, such as "tutorial" or "estimators/vpa"."""
    if name not in files():
        raise NotFoundError(unknown("page of the manual", name, files()))
    file = files()[name]
    path = _root() / file
    if path.suffix == ".md":
        return _page(COMMENT.sub("", path.read_text("utf-8")), file)
    listed = sorted(path.glob("[a-z]*.*")) if path.is_dir() else [path]
    listings = (f"`{each.name}`\n````\n{each.read_text('utf-8')}````\n" for each in listed)
    return _page(f"# `{file}`\n" + "\n".join(listings), file)


def _page(markdown: str, file: str) -> Page:
    tokens = MARKDOWN.parse(markdown)
    headings = _anchor_headings(tokens)
    if file == files()["warnings"]:
        _anchor_warnings(tokens)
    for token in tokens:
        for link in (child for child in token.children or () if child.type == "link_open"):
            link.attrs["href"] = _address(str(link.attrs["href"]), file)
    # The site's template gives the title.
    title, body = (headings.pop(0).text, tokens[3:]) if tokens[0].tag == "h1" else ("", tokens)
    html = MARKDOWN.renderer.render(body, MARKDOWN.options, {})
    html = html.replace("<table>", '<div class="scroll"><table>')
    return Page(title, headings, Markup(html.replace("</table>", "</table></div>")))


def _plain_text(inline: Token) -> str:
    return "".join(child.content for child in inline.children or ())


def _anchor_headings(tokens: Sequence[Token]) -> list[Heading]:
    """Give each heading the anchor that GitHub would, as the pages' links are written for that."""
    headings, seen = [], Counter[str]()
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            text = _plain_text(tokens[at + 1])
            slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            token.attrs["id"] = anchor = f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
            headings.append(Heading(int(token.tag[1]), text, anchor))
    return headings


def _anchor_warnings(tokens: Sequence[Token]) -> None:
    """Give each warning's row its code as an anchor."""
    for at, token in enumerate(tokens):
        code = _plain_text(tokens[at + 2]) if token.type == "tr_open" else ""
        if code in addresses.warning_codes():
            token.attrs["id"] = code


def _address(link: str, file: str) -> str:
    """The site's address for a link in a file. One that leads to no page is left as it is."""
    parts = urlsplit(link)
    target = posixpath.normpath(posixpath.join(posixpath.dirname(file), unquote(parts.path)))
    name = next((name for name, own in files().items() if own == target), None)
    return link if parts.scheme or not name else addresses.manual(name, unquote(parts.fragment))
