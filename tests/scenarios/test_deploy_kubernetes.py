"""The steps that `deploy kubernetes` prints, followed against a real API server."""

import json
import re
import shlex
from pathlib import Path

import pytest

from support.control_plane import control_plane
from support.processes import ask, wait_for

pytestmark = [pytest.mark.thorough, pytest.mark.xdist_group("kubernetes")]

MANUAL = Path(__file__).parents[2] / "docs/kubernetes.md"
KINDS = "jobs,pods,services,networkpolicies,configmaps,secrets"


class Namespace:
    """Its administrator sets the rules, and a user who may only edit it follows the steps."""

    def __init__(self, plane):
        self.admin, self.user = plane.namespace()
        self.steps = None

    def create(self, kind, spec, version="v1"):
        document = {"apiVersion": version, "kind": kind, "metadata": {"name": "rule"}, "spec": spec}
        self.admin.output("kubectl create -f -", json.dumps(document))

    def limit(self, kind="Container", **limits):
        self.create("LimitRange", {"limits": [{"type": kind, **limits}]})

    def quota(self, hard, **scopes):
        self.create("ResourceQuota", {"hard": hard, **scopes})
        wait_for(lambda: self.admin.get("quota")[0]["status"].get("used", {}).keys() == hard.keys())

    def deploy(self, *options, points="uniform:7"):
        """By default there are a coordinator and four pods, of which the last has one vertex."""
        options = points, "--per-container=2", "--out=out", "--force", *options
        self.steps = ask("deploy", "kubernetes", *options)["commands"]

    def follow(self, word):
        if not self.steps:
            self.deploy()
        (step,) = (each for each in self.steps if word in each)
        return self.user.run(f"{self.steps[0]}\n{step}")

    def objects(self):
        return {each["metadata"]["uid"]: each.get("data") for each in self.admin.get(KINDS)}

    def starts(self, pods=5):
        result = self.follow("start.py")
        assert (result.returncode, result.stderr) == (0, "")
        wait_for(lambda: len(self.admin.get("pods")) == pods)
        return result.stdout

    def refuses(self):
        before = self.objects()
        result = self.follow("start.py")
        assert (result.returncode, self.objects()) == (1, before)
        assert result.stderr.endswith("The namespace is as it was.\n")
        return result.stderr

    def amounts(self, resource):
        """The request and the limit of each container, by its name."""
        return {
            (each["name"], *(each["resources"][to].get(resource) for to in ("requests", "limits")))
            for pod in self.admin.get("pods")
            for each in pod["spec"]["containers"]
        }


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    with control_plane(tmp_path_factory.mktemp("kubernetes")) as started:
        yield started


@pytest.fixture
def space(plane):
    return Namespace(plane)


def test_the_manuals_steps_start_and_remove_its_example_under_restricted_pod_security(space):
    example, shown = re.findall(r"(?s)```(?:sh|shell)\n(.*?)```", MANUAL.read_text())[:2]
    printed = ask(*shlex.split(example)[1:])["commands"]
    shown = re.sub(r"( \\)?\n +", " ", shown)
    space.steps = [re.sub(" +#.*", "", line) for line in shown.splitlines()]
    assert [s for s in space.steps if "docker" not in s] == [
        s for s in printed if "docker" not in s
    ]
    label = "pod-security.kubernetes.io/enforce=restricted"
    space.admin.output(f"kubectl label namespace {space.user.namespace} {label}")
    assert "PodSecurity" in space.user.run("kubectl run plain --image=none").stderr
    space.starts(pods=21)
    # There is no kubelet to say so.
    running = shlex.quote(json.dumps({"status": {"phase": "Running"}}))
    space.admin.output(
        f"kubectl patch pod thetaroute-coordinator --subresource=status -p {running}"
    )
    assert space.follow("kubectl wait").returncode == 0
    Path("lab/runs/one").mkdir(parents=True)
    Path("lab/runs/one/summary.json").touch()
    # Nothing can be copied without a node, and an earlier run's summary must not hide that.
    assert "does not have a host assigned" in space.follow("kubectl cp").stderr
    assert len(space.admin.get("pods")) == 21
    space.steps[-1] = space.steps[-1].split(" && ", 1)[1]
    assert space.follow("kubectl delete").returncode == 0
    wait_for(lambda: not space.objects())


def test_a_default_of_half_a_core_lowers_the_coordinators_request(space):
    space.limit(default={"cpu": "500m", "memory": "64Mi"})
    assert "coordinator gets a cpu request of 500m and a limit of 500m" in space.starts()
    assert space.amounts("cpu") == {
        ("coordinator", "500m", "500m"),
        ("results", "10m", "500m"),
        ("vertices", "20m", "500m"),
        ("vertices", "10m", "500m"),
    }


def test_containers_are_fitted_to_minima_and_maxima(space):
    space.limit(min={"cpu": "100m", "memory": "200M"}, max={"cpu": "800m", "memory": "1Gi"})
    space.deploy("--cpu-limit=2")
    space.starts()
    assert {("coordinator", "800m", "800m"), ("vertices", "100m", "800m")} < space.amounts("cpu")
    assert {("coordinator", "768Mi", "1Gi"), ("vertices", "200M", "200M")} < space.amounts("memory")


def test_requests_are_raised_to_a_ratio_once_there_is_a_limit(space):
    space.limit(maxLimitRequestRatio={"cpu": "3", "memory": "1.5"})
    assert "--cpu-limit" in space.refuses()
    space.deploy("--cpu-limit=1")
    space.starts()
    assert ("results", "334m", "1") in space.amounts("cpu")
    assert ("results", "86Mi", "128Mi") in space.amounts("memory")


@pytest.mark.parametrize(("kind", "most"), [("Container", "1Gi"), ("Pod", "2Gi")])
def test_a_maximum_that_only_the_jobs_pods_exceed_stops_everything(space, kind, most):
    space.limit(kind, max={"memory": most})
    space.deploy("--per-container=150", points="uniform:150")
    refusal = space.refuses()
    assert f'"thetaroute-vertices" is forbidden: maximum memory usage per {kind}' in refusal
    assert "a smaller --per-container" in refusal
    space.deploy("--per-container=75", points="uniform:150")
    space.starts(pods=3)


@pytest.mark.parametrize("key", ["limits.cpu", "requests.cpu"])
def test_the_hint_under_a_quota_of_cpu_works(space, key):
    space.quota({key: "1050m"})
    (hint,) = re.findall(r"--force and (--cpu-limit \S+)\n", space.refuses())
    assert hint == "--cpu-limit 0.175"
    space.deploy(*hint.split())
    space.starts()


def test_no_cpu_limit_is_suggested_that_a_minimum_would_undo(space):
    space.limit(min={"cpu": "200m"})
    space.quota({"requests.cpu": "1050m"})
    assert "a --cpu-limit that fits, or a larger --per-container" in space.refuses()


def test_a_quota_is_compared_with_the_whole_run_as_the_server_counts_it(plane, space):
    space.limit(default={"cpu": "2", "ephemeral-storage": "1Mi"})
    keys = "pods count/pods secrets count/jobs.batch cpu requests.cpu limits.cpu memory"
    keys += " requests.memory limits.memory limits.ephemeral-storage"
    space.quota(dict.fromkeys(keys.split(), "1T"))
    space.starts()
    exact = space.admin.get("quota")[0]["status"]["used"]
    assert (exact["pods"], exact["limits.cpu"]) == ("5", "12")

    def under(hard):
        other = Namespace(plane)
        other.steps = space.steps
        other.limit(default={"cpu": "2", "ephemeral-storage": "1Mi"})
        other.quota(hard)
        return other

    under(exact).starts()
    less = {
        key: re.sub(r"\d+", lambda number: str(int(number[0]) - 1), amount)
        for key, amount in exact.items()
    }
    assert set(re.findall(r"of (\S+), and the quota", under(less).refuses())) == set(exact)


def test_what_others_use_of_a_quota_of_pods_is_not_left(space):
    space.quota({"pods": "5"}, scopes=["NotTerminating"])
    space.user.output("kubectl run other --image=none")
    refusal = space.refuses()
    assert "needs 5 of pods, and the quota rule has 4 left" in refusal
    assert "a larger --per-container" in refusal
    space.deploy("--per-container=3")
    space.starts(pods=5)


def test_a_quota_for_other_pods_is_no_obstacle(space):
    rule = {"scopeName": "PriorityClass", "operator": "In", "values": ["high"]}
    space.quota({"pods": "0"}, scopeSelector={"matchExpressions": [rule]})
    space.starts()


def test_a_second_deploy_leaves_the_first_alone_and_says_how_to_go_on(space):
    space.starts()
    first = space.objects()
    space.refuses()
    space.deploy("--seed=1")
    assert space.user.run("kubectl apply -f out/manifests").stderr.count("when `immutable`") == 3
    assert space.objects() == first
    space.deploy("--name=other", "--per-container=7")
    space.starts(pods=7)
    other = space.objects().keys() - first.keys()
    # These settings have one Job, where the first run has two.
    space.deploy("--per-container=7")
    (removal,) = re.findall("kubectl delete .*", space.refuses())
    space.user.output(removal)
    assert space.objects().keys() == other
    space.starts(pods=4)


def test_an_object_that_is_refused_after_the_checks_takes_the_others_with_it(space):
    """A user who may not list quotas learns of this one only when the second Secret is made."""
    space.quota({"secrets": "1"})
    space.admin.output(
        "kubectl delete rolebinding user\n"
        f"kubectl create role narrow --verb=create,get,list,watch,delete --resource={KINDS}\n"
        "kubectl create rolebinding user --role=narrow --user=user"
    )
    result = space.follow("start.py")
    assert (result.returncode, "exceeded quota" in result.stderr) == (1, True)
    assert "You may not list resourcequotas" in result.stdout
    assert "Removing what was created" in result.stderr
    wait_for(lambda: not space.objects())
