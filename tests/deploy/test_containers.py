"""What can be checked of containers without an engine."""

import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from docker.errors import APIError

from support.processes import thetaroute
from thetaroute_deploy.containers import context, engine, launcher
from thetaroute_deploy.launcher import LaunchError


def test_a_missing_engine_is_named_with_the_remedy(tmp_path, monkeypatch, sandbox):
    monkeypatch.setenv("DOCKER_HOST", f"unix://{sandbox.folder}/none")
    result = thetaroute("run", "grid:4", "--backend", "docker")
    assert (result.returncode, result.stderr.count("\n"), sandbox.leftovers()) == (3, 1, [])
    assert "cannot reach a Docker Engine (No such file or directory): start it" in result.stderr


@pytest.mark.parametrize(
    "explanation",
    [
        "could not find an available, non-overlapping IPv4 address pool among the defaults",
        "all predefined address pools have been fully subnetted",
    ],
)
def test_an_exhausted_address_pool_is_named_with_the_remedy(explanation):
    def refuse(*_, **__):
        raise APIError("", explanation=explanation)

    with pytest.raises(LaunchError, match=r"no subnet left .* docker network prune"):
        engine.create_network(SimpleNamespace(create_network=refuse), "name", {})


def test_a_plan_too_large_for_the_bridge_or_the_neighbour_table_is_refused(monkeypatch):
    monkeypatch.setattr(launcher, "_TABLE_SIZE", table := Path("gc_thresh3"))
    table.write_text("1024")
    with pytest.raises(LaunchError, match="1,023 that a bridge holds: use --per-container 3 or"):
        launcher.check_plan(3000, 1)
    with pytest.raises(LaunchError, match=r"about 824 entries .* raise net\.ipv4.*gc_thresh3"):
        launcher.check_plan(103, 1)
    launcher.check_plan(102, 1)
    launcher.check_plan(103, 10)


def test_the_images_name_follows_its_code_and_its_base(monkeypatch):
    first = context.image_name("vertex", "base")
    assert first == context.image_name("vertex", "base") != context.image_name("vertex", "other")
    files = context.build_context("vertex")
    files["vertex/thetaroute_node/driver.py"] += b"#"
    monkeypatch.setattr(context, "build_context", lambda _: files)
    assert context.image_name("vertex", "base") != first


def test_the_images_ask_for_the_versions_that_the_package_does():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    files = context.build_context("vertex")
    asked = (files["vertex.txt"] + files["coordinator.txt"]).decode().split()
    assert set(asked) < set(project["project"]["dependencies"])
