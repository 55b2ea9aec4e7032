"""The report in Firefox, through Marionette, since Playwright cannot drive Debian's build."""

import base64
import json
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.reports.test_html import assert_whole, needs_pdftotext, noisy, wide
from tests.support import invoke, run, wait_for, write_records

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PREFERENCES = {"marionette.port": 0, "network.dns.disabled": True}  # any free port, and no network

pytestmark = [
    pytest.mark.study,
    pytest.mark.skipif(not FIREFOX, reason="needs Firefox on the PATH"),
]


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.ask("NewSession")

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def ask(self, command, **arguments):
        message = json.dumps([0, 1, f"WebDriver:{command}", arguments])
        self._stream.write(f"{len(message)}:{message}".encode())
        self._stream.flush()
        _, _, error, result = self._receive()
        assert not error, error
        return (result or {}).get("value")

    def open(self, name):
        self.ask("Navigate", url=Path(name).resolve().as_uri())

    def click(self, selector):
        (element,) = self.ask("FindElement", using="css selector", value=selector).values()
        self.ask("ElementClick", id=element)

    def read(self, selector, what="innerText"):
        script = "return document.querySelector(arguments[0])[arguments[1]]"
        return self.ask("ExecuteScript", script=script, args=[selector, what])


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    profile = tmp_path_factory.mktemp("firefox")
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    command = [FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            port = profile / "MarionetteActivePort"
            wait_for(lambda: port.exists() and port.read_text())
            address = "127.0.0.1", int(port.read_text())
            with socket.create_connection(address, 120) as link, link.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()


def test_back_and_reload_return_to_what_was_chosen(firefox):
    invoke("report", write_records("r.jsonl", noisy()))
    firefox.open("report.html")
    for selector in ("#variation option:last-child", "#methods input", "#failures"):
        firefox.click(selector)
    picture = firefox.read("#profile", "innerHTML")
    Path("other.html").write_text("another page")
    firefox.open("other.html")
    for step in ("Back", "Refresh"):
        firefox.ask(step)
        assert firefox.read("#variation", "value") == "noise 0.001"
        assert not firefox.read("#methods input", "checked")
        assert firefox.read("#shown-rows") == "1–20 of 20"
        assert firefox.read("#profile", "innerHTML") == picture


@needs_pdftotext
def test_it_prints_whole(firefox):
    invoke("report", write_records("r.jsonl", wide()))
    firefox.open("report.html")
    Path("page.pdf").write_bytes(base64.b64decode(firefox.ask("Print", shrinkToFit=False)))
    assert_whole("page.pdf", firefox.read("#repeat pre"))


def test_the_commands_at_its_end_make_the_same_page(firefox, monkeypatch):
    run("-m", "gilbert-rbfgs", "-m", "scipy-slsqp", "-p", "BT6", "-p", "HS61")
    invoke("report", "results.jsonl", "--test", "decrease", "--tau", "1e-3")
    firefox.open("report.html")
    parts = "#summary", "#problems", "#repeat pre"
    first = list(map(firefox.read, parts))
    Path("empty").mkdir()
    monkeypatch.chdir("empty")
    for line in first[-1].splitlines():
        assert invoke(*shlex.split(line)[1:]).exit_code == 0
    firefox.open("report.html")
    assert list(map(firefox.read, parts)) == first and "τ = 0.001" in first[0]
