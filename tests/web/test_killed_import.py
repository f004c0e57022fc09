"""A server that is killed in the middle of an import."""

import io
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.request import HTTPCookieProcessor, ProxyHandler, Request, build_opener

import pytest
from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from tests.support import cli, command, everything

DB = "fishdb.sqlite"
TAGS = 100_000


@pytest.mark.long
def test_an_import_that_was_being_written_is_absent_and_can_be_made_again(local, tmp_path):
    text = "tag,event,date\n" + "".join(f"T{tag},release,2020-01-01\n" for tag in range(TAGS))
    before = everything(DB)
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor())
    with subprocess.Popen(
        command("open", "--port", "0", "--no-browser"),
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as server:
        try:
            site, _, token = server.stdout.readline().strip().partition("/?")

            def send(page, **fields):
                hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page))
                named = {"stock": "cod", "kind": "tag-events"}
                boundary, body = encode_multipart(hidden | named | fields)
                media_type = f"multipart/form-data; boundary={boundary}"
                headers = {"Origin": site, "Content-Type": media_type}
                with browser.open(Request(f"{site}/import", body, headers)) as answer:
                    return answer.read().decode()

            with browser.open(f"{site}/import?{token}") as first:
                file = FileStorage(io.BytesIO(text.encode()), "tags.csv")
                preview = send(first.read().decode(), file=file)
            with ThreadPoolExecutor(1) as pool:
                storing = pool.submit(send, preview, store="")
                while not Path(f"{DB}-journal").exists() and not storing.done():
                    time.sleep(0.002)
                server.kill()
                assert isinstance(storing.exception(), OSError)
        finally:
            server.kill()
    assert everything(DB) == before
    assert cli("check").returncode == 0
    Path("tags.csv").write_text(text)
    assert "100,000 added" in cli("import", "tag-events", "tags.csv", "--stock", "cod").stdout
