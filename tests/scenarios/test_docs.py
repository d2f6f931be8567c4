"""The commands and programs that the docs show do work."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from typer.main import get_command

from support.effort import TIMES
from support.processes import thetaroute
from thetaroute._cli import app

CHECKOUT = Path(__file__).parents[2]
README = CHECKOUT / "README.md"
CHAPTERS = sorted(CHECKOUT.glob("docs/tutorial/*.md"))
GUIDES = sorted(CHECKOUT.glob("docs/*.md"))
PAGES = [*sorted(CHECKOUT.glob("*.md")), *GUIDES, *CHAPTERS]
NODE = (sys.executable, "-m", "thetaroute_node")


def read(*pages):
    return "\n".join(page.read_text(encoding="utf-8") for page in pages)


def blocks(language, text):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands_in(block):
    return re.findall(r"^thetaroute (.*)", block, re.MULTILINE)


TEXT = read(README, *GUIDES)
SESSIONS = list(filter(None, map(commands_in, blocks("sh", TEXT))))


@pytest.fixture(autouse=True)
def _examples(tmp_path):
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


def output_of(command):
    result = thetaroute(*shlex.split(command, comments=True))
    warnings = re.sub(r"thetaroute: waiting for \d+ vertices: .*\n", "", result.stderr)
    assert (result.returncode, warnings) == (int("# exit 1" in command), ""), command
    return result.stdout


def assert_is_printed(shown, output):
    """The lines that are shown come in that order. Others may lie between; ... matches anything."""
    printed = (" ".join(line.split()) for line in output.splitlines())
    for line in filter(None, shown.splitlines()):
        pattern = re.escape(" ".join(line.split())).replace(re.escape("..."), ".+")
        assert any(re.fullmatch(pattern, each) for each in printed), f"{line}\nis not in\n{output}"


@pytest.mark.parametrize("commands", SESSIONS, ids=lambda commands: commands[0])
def test_a_block_of_commands(sandbox, commands):
    for command in commands:
        output_of(command)
    assert sandbox.leftovers() == []


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.stem)
def test_a_chapter_of_the_tutorial_prints_what_it_shows(sandbox, chapter):
    with socket.create_server(("127.0.0.1", 0)) as free:
        text = read(chapter).replace(":7400", f":{free.getsockname()[1]}")
    nodes, output = [], None
    for language, block in re.findall(r"```(sh|text)\n(.*?)```", text, re.DOTALL):
        if language == "text":
            assert_is_printed(block, output)
            continue
        output = ""
        for program, command in (line.split(" ", 1) for line in block.splitlines()):
            if program == "thetaroute-node":
                nodes.append(sandbox.start(*command.removesuffix("&").split(), command=NODE))
            else:
                output += output_of(command)
    assert output
    assert [(*node.communicate(), node.returncode) for node in nodes] == [("", "", 0)] * len(nodes)
    assert sandbox.leftovers() == []


@pytest.mark.parametrize(("command", "figures"), re.findall(r"`thetaroute (.*)` \| (\*\*.*)", TEXT))
def test_a_theorems_command_prints_its_figures(command, figures):
    is_slow = re.fullmatch("run( --.*)?", command) and TIMES == 1  # All pairs of 100 processes.
    result = thetaroute(*command.split(), *["--backend=sim"] * bool(is_slow))
    assert result.returncode == 0
    assert [f for f in re.findall(r"\*\*(.*?)\*\*", figures) if f" {f}" not in result.stdout] == []


@pytest.mark.thorough
def test_the_pictures_say_what_the_routers_do_today(tmp_path):
    def captions(folder):
        return {
            path.name: [text.text for text in ElementTree.parse(path).findall(".//{*}text")]
            for path in folder.glob("*.svg")
        }

    python(CHECKOUT / "docs/figures/draw.py", tmp_path)
    assert captions(tmp_path) == captions(CHECKOUT / "docs/figures")
    assert set(captions(tmp_path)) == set(re.findall(r"figures/(\w+\.svg)", TEXT))


def test_the_readmes_program():
    (program,) = blocks("python", TEXT)
    assert python("-c", program).count(" delivered ") == 3


def test_the_tutorial_shows_the_example_router():
    chapter = read(CHECKOUT / "docs/tutorial/4-own-router.md")
    (shown,) = blocks("py", chapter)
    assert shown in Path("examples/two_step.py").read_text()
    Path("mine.py").write_text(shown + re.search(r"`(route.bound = .*?)`", chapter)[1])
    result = thetaroute("run", "uniform:20", "--router", "mine.py:route", "--backend", "sim")
    assert (result.returncode, "is over the bound 1.1" in result.stdout) == (1, True)


def test_the_example_program():
    assert python("examples/compare_routers.py").count("500 delivered") == 2


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_lead_to_files_and_headings(page):
    def leads_somewhere(link):
        name, _, anchor = link.partition("#")
        file = page.parent / name if name else page
        return file.exists() and (not anchor or anchor in anchors(file))

    links = re.findall(r"\]\((?!https:)([^)]+)", read(page))
    assert [link for link in links if not leads_somewhere(link)] == []


def test_the_index_lists_every_page():
    index = CHECKOUT / "docs/README.md"
    listed = {index.parent / link for link in re.findall(r"\]\(([^)]+)", read(index))}
    assert {*GUIDES, *CHAPTERS} - listed == {index}


def test_the_page_on_the_command_line_lists_every_command():
    def names(command):
        for name, each in getattr(command, "commands", {}).items():
            if not each.hidden:
                yield from [f"{name} {inner}" for inner in names(each)] or [name]

    page = read(CHECKOUT / "docs/command-line.md")
    commands = list(names(get_command(app)))
    assert "fault kill" in commands
    assert [name for name in commands if not re.search(f"`{name}[ `]", page)] == []


def test_the_citation_and_the_release_notes_are_of_this_version():
    version = tomllib.loads(read(CHECKOUT / "pyproject.toml"))["project"]["version"]
    assert yaml.safe_load(read(CHECKOUT / "CITATION.cff"))["version"] == version
    releases = re.findall(r"^## (?!Not yet released$)(.*)", read(CHECKOUT / "CHANGELOG.md"), re.M)
    assert releases[0] == version
