"""The commands and programs that the docs show do work."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.processes import thetaroute

CHECKOUT = Path(__file__).parents[2]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
TEXT = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
COMMANDS = [
    line
    for block in re.findall(r"```sh\n(.*?)```", TEXT, re.DOTALL)
    for line in block.splitlines()
    if line.startswith("thetaroute ")
]


@pytest.fixture(autouse=True)
def _examples(tmp_path):
    shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")


def python(*arguments):
    return subprocess.check_output([sys.executable, *arguments], text=True)


@pytest.mark.parametrize("command", COMMANDS)
def test_command(command):
    result = thetaroute(*shlex.split(command, comments=True)[1:])
    assert (result.returncode, result.stderr) == (0, "")


def test_the_readmes_program():
    (program,) = re.findall(r"```python\n(.*?)```", TEXT, re.DOTALL)
    assert "90 delivered" in python("-c", program)


def test_the_example_program():
    assert python("examples/compare_routers.py").count("500 delivered") == 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
