"""One description of a run reaches the commands, the background coordinator and `deploy`."""

import json
from dataclasses import fields
from inspect import signature

import numpy as np
import pytest

import thetaroute
from thetaroute._cli import options
from thetaroute._cluster.config import ClusterConfig
from thetaroute._deployment import plan
from thetaroute._description import RunDescription
from thetaroute._run import PlannedRun

OF_VERTICES = {
    "router": "greedy",
    "seed": 7,
    "construction": "distributed",
    "detect_failures": True,
    "heartbeat": 0.5,
    "window": 3,
    "timeout": 4.0,
}


def test_each_option_is_on_the_command_line_and_in_python():
    names = {each.name for each in fields(RunDescription)} - {"reading"}
    assert names <= {each.name for each in options.describing().options()}
    assert names <= {*signature(thetaroute.run).parameters, *signature(thetaroute.build).parameters}


def test_options_come_back_by_name_without_the_defaults():
    given = OF_VERTICES | {"points": "a.csv", "x": "east", "backend": "docker", "per_container": 2}
    assert RunDescription.of(**given, audit=False, y=None, wait=None).options() == given
    assert list(RunDescription.of(points=np.eye(2), pairs=np.eye(2)).options()) == [
        "points",
        "pairs",
    ]


def test_a_config_survives_json():
    sent = ClusterConfig.of(RunDescription.of(points="uniform:9", graph="g9", **OF_VERTICES))
    got = ClusterConfig.from_dict(json.loads(json.dumps(sent.to_dict())))
    assert got.description.options() == OF_VERTICES | {"points": got.graph}
    assert (got.graph.kind.name, got.graph.edges.tolist()) == ("g9", sent.graph.edges.tolist())


def test_a_deployment_passes_each_option_to_its_coordinator():
    run = PlannedRun.of(RunDescription.of(points="uniform:9", pairs=5, **OF_VERTICES))
    assert plan(run, 1, 60).arguments == (
        *("/inputs/topology.json", "--router=greedy", "--pairs=5", "--seed=7"),
        *("--construction=distributed", "--detect-failures", "--heartbeat=0.5"),
        *("--window=3", "--timeout=4.0"),
    )


@pytest.mark.parametrize("option", ["scenario", "audit"])
def test_a_call_refuses_the_options_of_a_run_that_it_does_not_take(option):
    with pytest.raises(TypeError, match=option):
        thetaroute.sweep("grid:4", **{option: True})
    with pytest.raises(TypeError, match=option):
        thetaroute.Cluster(thetaroute.build("grid:4"), **{option: True})
