"""What a Kubernetes cluster, and other parsers than ours, would make of the manifests."""

import json
import re
import shutil
import subprocess
from base64 import b64decode
from pathlib import Path

import pytest
from ruamel.yaml import YAML, ScalarEvent

from support.kubelet import documents
from support.needs import missing
from support.processes import ask, thetaroute
from thetaroute_deploy.manifests.plan import to_yaml

# Each is not text if it is bare, in YAML 1.1, in YAML 1.2 or to go-yaml.
LOOKALIKES = ["00008", "0o17", "0X1F", "1e3", "1_0", "1:30", "y", "N", "on", "~", "", "<<", "="]


def deploy(*options, points="uniform:7"):
    ask("deploy", "kubernetes", points, *options, "--out", "out", "--force")
    return documents("out")


def of_kind(kind, objects):
    return [each for each in objects if each["kind"] == kind]


def resources(objects):
    """Of each container by its name, init containers too."""
    pods = of_kind("Pod", objects) + [job["spec"]["template"] for job in of_kind("Job", objects)]
    return [
        (container["name"], container["resources"])
        for pod in pods
        for container in pod["spec"].get("initContainers", []) + pod["spec"]["containers"]
    ]


def mebibytes(amounts):
    return int(amounts["memory"].removesuffix("Mi"))


def read(text, version):
    parser = YAML(typ="safe", pure=True)
    parser.version = version
    return list(parser.load_all(text))


@pytest.mark.parametrize("version", [(1, 1), (1, 2)])
def test_text_stays_text(version):
    document = {"keys": {text: text for text in LOOKALIKES}, "others": [8, True, "é\n\"'\\"]}
    assert read(to_yaml(document), version) == [document]


@pytest.mark.parametrize("kind", ["compose", "kubernetes"])
def test_only_whole_numbers_and_booleans_are_bare(kind):
    ask("deploy", kind, "uniform:7", "--out", "out")
    texts = [path.read_text() for path in Path("out").rglob("*.y*ml")]
    events = [event for text in texts for event in YAML().parse(text)]
    bare = {event.value for event in events if isinstance(event, ScalarEvent) and not event.style}
    assert [word for word in bare if not re.fullmatch("true|false|0|[1-9][0-9]*", word)] == []
    assert "true" in bare


@pytest.mark.thorough
def test_an_input_of_many_parts_is_unpacked_whole():
    deploy("--per-container", 100, points="uniform:50000")
    maps = read(Path("out/manifests/3-inputs.yaml").read_text(), (1, 2))
    (pod,) = read(Path("out/manifests/4-coordinator.yaml").read_text(), (1, 2))
    data = {each["metadata"]["name"]: each["binaryData"] for each in maps}
    (volume,) = (each for each in pod["spec"]["volumes"] if each["name"] == "parts")
    Path("parts").mkdir()
    Path("inputs").mkdir()
    for source in volume["projected"]["sources"]:
        for key, content in data[source["configMap"]["name"]].items():
            Path("parts", str(key)).write_bytes(b64decode(content))
    assert len(list(Path("parts").iterdir())) > 10
    *shell, script = pod["spec"]["initContainers"][0]["command"]
    subprocess.run([*shell, script.replace(" /", " ./")], check=True)
    ask("build", "uniform:50000", "--out", "built.json")
    assert Path("inputs/topology.json").read_bytes() == Path("built.json").read_bytes()


def test_the_policy_admits_all_of_a_large_pods_ports_and_no_stranger():
    objects = deploy("--per-container", 3000, points="uniform:3000")
    (policy,) = (each["spec"] for each in of_kind("NetworkPolicy", objects))
    members = [{"podSelector": policy["podSelector"]}]
    dns = [{"protocol": "UDP", "port": 53}, {"protocol": "TCP", "port": 53}]
    assert policy["ingress"] == [{"from": members}]
    assert policy["egress"] == [{"to": members}, {"ports": dns}]
    for pod in *of_kind("Pod", objects), of_kind("Job", objects)[0]["spec"]["template"]:
        assert policy["podSelector"]["matchLabels"].items() < pod["metadata"]["labels"].items()


def test_only_an_evicted_pod_is_replaced():
    jobs = [each["spec"] for each in of_kind("Job", deploy("--per-container", 4))]
    evicted = [{"type": "DisruptionTarget", "status": "True"}]
    assert len(jobs) == 2
    for job in jobs:
        assert job["podFailurePolicy"]["rules"] == [
            {"action": "Ignore", "onPodConditions": evicted}
        ]
        assert job["backoffLimitPerIndex"] == 0
        assert job["template"]["spec"]["restartPolicy"] == "Never"  # Both of those demand it.


def test_every_container_states_what_a_quota_demands():
    found = resources(deploy("--per-container", 4, "--cpu-limit", 0.035))
    assert [(name, each["requests"]["cpu"], each["limits"]["cpu"]) for name, each in found] == [
        ("unpack", "10m", "35m"),
        ("coordinator", "35m", "35m"),
        ("results", "10m", "35m"),
        ("vertices", "35m", "35m"),
        ("vertices", "30m", "35m"),
    ]
    assert all(0 < mebibytes(each["requests"]) < mebibytes(each["limits"]) for _, each in found)


def test_only_memory_is_limited_by_default():
    assert {tuple(each["limits"]) for _, each in resources(deploy())} == {("memory",)}


@pytest.mark.thorough
def test_the_memory_limits_allow_for_a_full_window():
    Path("line.csv").write_text("id,x,y\n" + "".join(f"v{y},0,{y}\n" for y in range(200)))

    def limits(*options):
        found = resources(deploy("--pairs", 10**6, *options, points="line.csv"))
        return {name: mebibytes(each["limits"]) * 2**20 for name, each in found}

    lone, default, deep = limits("--window", 1), limits(), limits("--window", 250_000)
    assert default["coordinator"] - lone["coordinator"] > 6_000_000 * 300
    assert deep["coordinator"] - lone["coordinator"] > 250_000 * 199 * 300
    assert deep["vertices"] - lone["vertices"] > 250_000 * 1024


def steps(*options):
    result = thetaroute("deploy", "kubernetes", "uniform:7", *options, "--out", "out")
    (job,), (pod,) = (of_kind(kind, documents("out")) for kind in ("Job", "Pod"))
    images = [each["spec"]["containers"][0]["image"] for each in (job["spec"]["template"], pod)]
    return result.stdout, *images


def test_with_no_registry_the_steps_load_the_images_into_kind_or_k3s():
    printed, vertex, coordinator = steps()
    before, _ = printed.split("python3 start.py")
    assert f"kind load docker-image {vertex} {coordinator}\n" in before
    assert f"docker save {vertex} {coordinator} | sudo k3s ctr images import -\n" in before
    assert ("--platform" in before, "docker push" in printed) == (True, False)
    commands = ask("deploy", "kubernetes", "uniform:7")["commands"]
    programs = {command.split()[0] for command in commands}
    assert programs == {"cd", "docker", "python3", "kubectl"}


def test_another_platforms_images_have_tags_of_their_own():
    printed, *images = steps("--platform", "linux/arm/v7", "--registry", "localhost:5000")
    for role, image in zip(("vertex", "coordinator"), images, strict=True):
        assert image.endswith("-linux-arm-v7")
        assert f"build --platform linux/arm/v7 --target {role} --tag {image} image\n" in printed
        assert f"docker push {image}\n" in printed
    assert "kind load" not in printed


def test_kubectl_reads_the_manifests_as_we_do():
    if not shutil.which("kubectl"):
        missing("kubectl is not installed")
    expected = deploy("--name", "on", "--construction", "distributed")
    # An empty patch prints each object as it was parsed, and needs no cluster.
    command = "kubectl patch --local --type=merge --patch={} --output=json --filename=out/manifests"
    Path("no-cluster").touch()
    text = subprocess.check_output([*command.split(), "--kubeconfig=no-cluster"], text=True)
    assert [json.loads(each) for each in re.findall(r"(?ms)^{$.*?^}$", text)] == expected
