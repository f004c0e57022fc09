"""Fills in a page's form as a browser would: all that it holds goes back, with what is typed."""

import html
import re
from html.parser import HTMLParser


class Fields(HTMLParser):
    """What a page's form would send as it stands."""

    def __init__(self, page):
        super().__init__()
        self.values, self._name, self._is_text = {}, None, False
        self.feed(page.text[page.text.index('<form class="form"') :])

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self._name, self._is_text = given.get("name", self._name), tag == "textarea"
        is_sent = tag == "input" and (given["type"] != "checkbox" or "checked" in given)
        is_chosen = tag == "option" and ("selected" in given or self._name not in self.values)
        if is_sent or is_chosen:
            self.values[self._name] = given["value"]

    def handle_data(self, data):
        if self._is_text:
            self.values[self._name] = data.removeprefix("\n").replace("\n", "\r\n")
            self._is_text = False


def held(page):
    return Fields(page).values


def fill(client, page, **typed):
    """Send a page's form. Whatever is typed must have an input."""
    values = held(page)
    assert all(f'name="{name}"' in page.text for name in typed), typed
    del values["csrf_token"]
    return client.send(page.request.full_path, values | typed)


def follow(client, page, text):
    """The page that a link leads to."""
    [address] = set(re.findall(rf'<a href="([^"]*)">{text}</a>', page.text))
    return client.get(html.unescape(address))


def words(page):
    return html.unescape(re.sub(r"<[^>]+>", "", page.text))
