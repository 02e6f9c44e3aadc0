"""Runs the commands of the README and the manual, and follows their links.

docs/architecture.md says how a page marks what to expect.
"""

import json
import os
import re
import secrets
import shlex
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from conftest import BINARY, PATIENCE_SECONDS, listening_url
from grants_database import SUPERUSER, running_cluster

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    *(ROOT / name for name in ("README.md", "CHANGELOG.md", "CONTRIBUTING.md", "SECURITY.md")),
    *sorted((ROOT / "docs").glob("*.md")),
]
SHOWN_ADDRESS = "127.0.0.1:8686"
SHOWN_DATABASE = "127.0.0.1:5432"
BLOCK = re.compile(r"^(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)^```\n", re.M | re.S)
TIME = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+Z|\b\d{13}\b")

# A command that starts with any other word fails its page before anything has run.
CLIENTS = {"curl", "psql"}
RUN = {"rolegraph", *CLIENTS, "api", "api()", "cp", "echo", "export", "mkdir", "python3", "source"}
NOT_RUN = {
    "cargo": "CI's other steps build, test and install",
    ".ci/run": "it runs this test",
    "tests/postgres.sh": "CI's test step runs it",
    "benches/run": "it needs a release build and a quiet machine",
    "fuzz/run": "it needs a build of its own",
}

PRELUDE = r"""
set -o pipefail

# An HTTP error fails the command. A stream has no end, so it is cut off.
curl() {
    local options=(-q --silent --show-error --fail-with-body --noproxy '*')
    [ "$1" = -N ] || { command curl "${options[@]}" "$@"; return; }
    command curl "${options[@]}" --max-time 5 --no-show-error "$@" || [ $? = 28 ]
}

# `serve` has worked once it listens.
rolegraph() {
    [ "$1" = serve ] || { command rolegraph "$@"; return; }
    local line log pid
    exec {log}< <(exec rolegraph "${@/#$ADDRESS/127.0.0.1:0}" 2>&1)
    pid=$!
    while read -r -t "$PATIENCE" -u "$log" line; do
        echo "$line"
        [[ $line == *"listening on"* ]] && break
    done
    kill "$pid"
    cat <&"$log"
    [[ $line == *"listening on"* ]]
}
"""

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass
class Command:
    text: str
    is_run: bool
    output: str | None = None
    is_json: bool = False

    @property
    def words(self):
        return shlex.split(self.text.replace("\\\n", ""), comments=True)

    @property
    def status(self):
        said = re.search(r"# .*exits with (\d+)", self.text)
        return int(said[1]) if said else 0


def is_complete(text):
    try:
        shlex.split(text, comments=True)
    except ValueError:
        return False
    return True


def block_commands(language, body, is_run):
    commands, pending = [], []
    for line in body.splitlines():
        if language == "console" and not pending and not line.startswith("$ "):
            commands[-1].output += line + "\n"
            continue
        pending.append(line.removeprefix("$ "))
        if is_complete(text := "\n".join(pending)):
            command = Command(text, is_run, "" if language == "console" else None)
            if command.words:
                command.is_run &= command.words[0] not in NOT_RUN
                commands.append(command)
            pending = []
    assert not pending, f"this command does not end: {pending}"
    return commands


def read(page):
    """The page's commands, and the files that it shows."""
    commands, files = [], {}
    for marker, language, body in BLOCK.findall(page.read_text()):
        kind, _, detail = marker.partition(": ")
        assert not marker or kind == "output" or (kind in ("file", "not run") and detail), marker
        assert language not in ("bash", "shell"), "mark commands as sh or console"
        if kind == "file":
            files[detail] = body
        elif kind == "output":
            commands[-1].output, commands[-1].is_json = body, language == "json"
        elif language in ("sh", "console"):
            commands += block_commands(language, body, is_run=kind != "not run")
    return commands, files


def require_local(command):
    program = command.words[0]
    assert program in RUN or re.fullmatch(r"\w+=\$\(rolegraph", program), command.text
    # A public URL is only ever printed.
    text = re.sub(r"--public-url \S+", "", command.text)
    hosts = set(re.findall(r"\w://(?:[\w.]+@)?([^/\s'\"]*)", text))
    assert hosts <= {SHOWN_ADDRESS, SHOWN_DATABASE}, f"this names another host: {command.text}"
    assert hosts or program not in CLIENTS, f"this names no URL: {command.text}"
    listens = set(re.findall(r"--listen[ =](\S+)", text))
    assert listens <= {SHOWN_ADDRESS}, f"this listens elsewhere: {command.text}"


@contextmanager
def serving(folder, environment, log):
    """A server on the page's store, which therefore sees what the page imports."""
    with log.open("w") as stderr:
        process = subprocess.Popen([BINARY, "serve"], cwd=folder, env=environment, stderr=stderr)
    try:
        yield listening_url(process, log).removeprefix("http://")
    finally:
        process.kill()
        process.wait()


@contextmanager
def sample_database():
    """A PostgreSQL of the page's own, with the superuser and the database that it asks for."""
    with running_cluster() as cluster:
        cluster.create_database("shop").sql(f"""
            CREATE USER postgres SUPERUSER PASSWORD 'sample-password';
            ALTER ROLE {SUPERUSER} NOLOGIN""")
        yield f"127.0.0.1:{urlsplit(cluster.superuser_url).port}"


def run(commands, folder, results):
    """Runs the commands in one shell. Gives the status and the output of each."""
    token = secrets.token_hex(24)
    environment = {
        "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}",
        "USER": "sample.admin",
        "PATIENCE": str(PATIENCE_SECONDS),
        "TOKEN": token,
        "ROLEGRAPH_ADMIN_TOKEN": token,
        "ROLEGRAPH_LISTEN": "127.0.0.1:0",
    }
    with ExitStack() as stack:
        address = "127.0.0.1:0"
        if any("curl " in command.text for command in commands):
            address = stack.enter_context(serving(folder, environment, results / "server"))
        database = "127.0.0.1:0"
        if any(SHOWN_DATABASE in command.text for command in commands):
            database = stack.enter_context(sample_database())
        script = PRELUDE
        for number, command in enumerate(commands):
            text = command.text.replace(SHOWN_DATABASE, database).replace(SHOWN_ADDRESS, address)
            path = shlex.quote(str(results / str(number)))
            script += f"{{ {text}\n}} >{path}.out 2>&1; echo $? >{path}.status\n"
        subprocess.run(
            ["bash", "-c", script],
            cwd=folder,
            env={**environment, "ADDRESS": address},
            stdin=subprocess.DEVNULL,
            timeout=PATIENCE_SECONDS * len(commands),
            check=True,
        )
    for number in range(len(commands)):
        status, output = (results / f"{number}.{end}" for end in ("status", "out"))
        yield int(status.read_text()), output.read_text()


def comparable(output, is_json):
    if is_json:
        return json.loads(output)
    return [line.rstrip() for line in TIME.sub("TIME", output).strip().splitlines()]


PAGES_WITH_COMMANDS = [page for page in PAGES if any(it.is_run for it in read(page)[0])]


@pytest.mark.parametrize("page", PAGES_WITH_COMMANDS, ids=lambda page: page.name)
def test_commands_do_what_the_page_says(page, tmp_path):
    commands, files = read(page)
    commands = [command for command in commands if command.is_run]
    for command in commands:
        require_local(command)
    folder = tmp_path / "work"
    shutil.copytree(ROOT / "examples", folder / "examples")
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(content)
    for command, (status, output) in zip(commands, run(commands, folder, tmp_path), strict=True):
        report = f"$ {command.text}\n{output}"
        assert status == command.status, report
        if command.output is not None:
            shown = comparable(command.output, command.is_json)
            assert comparable(output, command.is_json) == shown, report


def test_commands_that_are_not_run_still_parse():
    start = re.compile(r"rolegraph |cargo run .*?-- |docker compose exec .*? rolegraph ")
    lines = [
        command.text[found.end() :].split(" < ")[0]
        for page in PAGES
        for command in read(page)[0]
        if not command.is_run and (found := start.match(command.text))
    ]
    assert lines
    for line in lines:
        # The arguments before --help are checked, and nothing is done.
        words = [BINARY, *Command(line, is_run=False).words, "--help"]
        parsed = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        assert parsed.returncode == 0, f"{line}\n{parsed.stderr}"


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Each link within the project, as a file and an anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            path, _, anchor = target.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


@each_page
def test_links_resolve(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()
