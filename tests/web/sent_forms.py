"""A preview's form as a browser holds it, so that a test can use only what the page offers."""

import html
import io
import re
from html.parser import HTMLParser
from pathlib import Path

from werkzeug.datastructures import MultiDict


class Page(HTMLParser):
    """values: what its form would send. buttons: by their text. blanks: each choice's inputs."""

    def __init__(self, client, response):
        super().__init__()
        self.client, self.response, self.status = client, response, response.status_code
        self.values, self.buttons, self._open = MultiDict(), {}, None
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        name = given.get("name")
        if tag == "input" and name and given.get("type") != "file":
            if given.get("type") != "checkbox" or "checked" in given:
                self.values.add(name, given.get("value", ""))
        elif tag in ("select", "textarea", "button"):
            self._open, self._text = given, ""
        elif tag == "option" and self._open:
            is_first = self._open["name"] not in self.values
            if is_first or "selected" in given:
                self.values[self._open["name"]] = given["value"]

    def handle_data(self, data):
        if self._open is not None:
            self._text += data

    def handle_endtag(self, tag):
        if tag == "textarea":
            self.values[self._open["name"]] = self._text.removeprefix("\n")
        elif tag == "button":
            self.buttons[self._open.get("aria-label", self._text)] = self._open
        if tag in ("select", "textarea", "button"):
            self._open = None

    @property
    def text(self):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.response.text)).split())

    @property
    def choices(self):
        return [text for text, button in self.buttons.items() if button.get("name") == "choose"]

    def press(self, text, *blanks, **typed):
        """Press a button, with its choice's blanks filled in and these inputs typed into."""
        assert text in self.buttons, (list(self.buttons), self.text)
        button, values = self.buttons[text], self.values.copy()
        for name, value in typed.items():
            assert name in values or f'name="{name}"' in self.response.text, name
            values.setlist(name, value if isinstance(value, list) else [value])
        if "name" in button:
            values[button["name"]] = button.get("value", "")
        if blanks:
            values.setlist(f"{button['value']}-blank", blanks)
        values.pop("csrf_token")
        sent = self.client.send(self.response.request.path, values.to_dict(flat=False))
        return Page(self.client, sent)


def upload(client, *files, address="/import", **fields):
    """Send files, each a path or a name and its text, and give the preview."""
    pairs = [(f.name, f.read_bytes()) if isinstance(f, Path) else f for f in files]
    sent = [(io.BytesIO(c if isinstance(c, bytes) else c.encode()), name) for name, c in pairs]
    return Page(client, client.send(address, {"stock": "cod", "file": sent, **fields}))
