"""Starts the real binary for the client libraries to talk to."""

import os
import re
import secrets
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest

from grants_database import running_cluster

HERE = Path(__file__).resolve().parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parents[1] / "target"))
BINARY = Path(os.environ.get("ROLEGRAPH_BINARY", TARGET / "debug" / "rolegraph")).resolve()
PATIENCE_SECONDS = 60

# A proxy named in the environment must not be asked for the server under test.
os.environ["no_proxy"] = "127.0.0.1"


@dataclass
class Server:
    url: str
    token: str

    def request(self, path, headers, body=None):
        headers = {"Authorization": f"Bearer {self.token}", **headers}
        with urlopen(Request(self.url + path, body, headers), timeout=PATIENCE_SECONDS) as response:
            return response.read().decode()

    def get(self, path, accept):
        return self.request(path, {"Accept": accept})

    def export(self, media_type):
        return self.get("/api/v1/export", media_type)


def listening_url(process, log):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        if found := re.search(r"listening on (http://\S+)\s", log.read_text()):
            return found[1]
        time.sleep(0.05)
    pytest.fail(f"the server did not start:\n{log.read_text()}")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """`serve --demo`, run from an empty folder. Each test file has its own."""
    folder = tmp_path_factory.mktemp("demo")
    log = folder / "stderr"
    token = secrets.token_hex(24)
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("ROLEGRAPH_")}
    with log.open("w") as stderr:
        process = subprocess.Popen(
            [BINARY, "serve", "--listen", "127.0.0.1:0", "--demo"],
            cwd=folder,
            env={**inherited, "ROLEGRAPH_ADMIN_TOKEN": token},
            stdin=subprocess.DEVNULL,
            stderr=stderr,
        )
    try:
        yield Server(listening_url(process, log), token)
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()


@pytest.fixture(scope="module")
def awkward(demo):
    """The demo with awkward.ttl imported."""
    body = (HERE / "awkward.ttl").read_bytes()
    demo.request("/api/v1/import", {"Content-Type": "text/turtle"}, body)
    return demo


@pytest.fixture(scope="session")
def cluster():
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def database(cluster):
    """An empty PostgreSQL database, in a cluster that has no other test's roles."""
    cluster.clear()
    return cluster.create_database("shop")


@pytest.fixture(scope="session")
def browser():
    """The system's Chromium, headless."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield chromium
        chromium.close()


@pytest.fixture
def browser_page(browser):
    """A signed-out tab. A CSP violation, script error, dialog or foreign request fails the test."""
    faults = []

    def refuse(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    def dismiss(dialog):
        faults.append(f"dialog {dialog.message}")
        dialog.dismiss()

    def read(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    context = browser.new_context()
    context.set_default_timeout(PATIENCE_SECONDS * 1000)
    context.route(lambda url: urlsplit(url).hostname != "127.0.0.1", refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", dismiss)
    page.on("console", read)
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def sign_in():
    """`sign_in(page, server, token)` goes through the form. The default is the administrator."""

    def through_the_form(page, server, token=None):
        page.goto(f"{server.url}/console/sign-in")
        page.get_by_label("Token").fill(token or server.token)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(f"{server.url}/")

    return through_the_form
