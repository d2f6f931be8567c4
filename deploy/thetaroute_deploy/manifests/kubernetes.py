"""Kubernetes manifests: a coordinator Pod, Jobs of vertex pods, and their network."""

import gzip
import math
import re
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from thetaroute_deploy.capacity import PER_LINK, extra_links
from thetaroute_deploy.containers import context
from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.manifests import plan as common
from thetaroute_deploy.manifests import start
from thetaroute_deploy.manifests.plan import INPUTS, WORK, Files, Plan, image_folder, to_yaml
from thetaroute_deploy.manifests.start import Document
from thetaroute_node.keys import key_text, new_keys

_KIB, _MIB = 2**10, 2**20

_POD_BYTES, _VERTEX_BYTES, _VERTEX_MILLICORES = 40 * _MIB, 8 * _MIB, 10
_COORDINATOR_BYTES, _COORDINATOR_BYTES_PER_VERTEX = 768 * _MIB, 64 * _KIB

_HEADROOM = 2  # A user's router may import numpy, for example.
_PACKET_BYTES = 2 * _KIB
_RECORD_BYTES = 300  # of a hop, in the coordinator
_BURST_BYTES = 64  # what a vertex's allocator keeps for each packet of its largest burst

SECRETS = "manifests/2-secrets.yaml"

# In base64 this stays under the 256 KiB that `kubectl apply` can record of one object.
_PART_BYTES = 150_000

_KEYS, _PARTS = "/keys", "/parts"

_REGISTRY = re.compile(r"[a-z0-9][a-z0-9_.-]*(:[0-9]+)?(/[a-z0-9][a-z0-9_.-]*)*")
_PLATFORM = re.compile(r"linux/[a-z0-9_]{1,20}(/v[0-9]{1,2})?")
_FEWEST_CORES, _MOST_CORES = 0.01, 1000  # Linux enforces no smaller limit.
# With our suffixes, and the Job's own, it stays within the 63 characters of a DNS label.
_NAME = re.compile(r"[a-z]([a-z0-9-]{0,38}[a-z0-9])?")


@dataclass(frozen=True)
class _Resources:
    """What a container requests, and the most that it may use.

    A request is measured idle use, with room to spare. A limit kills, so it also allows for the
    worst that the traffic can do. docs/kubernetes.md has the measurements.
    """

    millicores: int
    requested_bytes: int
    most_bytes: int

    def document(self, most_cores: float | None) -> dict[str, dict[str, str]]:
        requests = {"cpu": f"{self.millicores}m", "memory": f"{self.requested_bytes // _MIB}Mi"}
        limits = {"memory": f"{self.most_bytes // _MIB}Mi"}
        if most_cores is not None:
            most_millicores = round(most_cores * 1000)
            # Kubernetes refuses a request that is over its limit.
            requests["cpu"] = f"{min(self.millicores, most_millicores)}m"
            limits["cpu"] = f"{most_millicores}m"
        return {"requests": requests, "limits": limits}


_SHELL_RESOURCES = _Resources(10, 16 * _MIB, 128 * _MIB)


@dataclass(frozen=True)
class Site:
    """What differs from one Kubernetes cluster to the next. A bad value raises LaunchError."""

    name: str
    registry: str | None
    platform: str | None
    cpu_limit: float | None

    def __post_init__(self) -> None:
        if not _NAME.fullmatch(self.name):
            raise LaunchError(
                f"{self.name!r:.80} is not a name for Kubernetes: use up to 40 small letters, "
                "digits and dashes, start with a letter, and do not end with a dash"
            )
        if self.registry is not None and not _REGISTRY.fullmatch(self.registry):
            raise LaunchError(
                f"--registry {self.registry!r:.80} cannot be in the name of an image: give "
                "HOST/PATH in small letters, with no https://"
            )
        if self.platform is not None and not _PLATFORM.fullmatch(self.platform):
            raise LaunchError(
                f"--platform {self.platform!r:.80} is not one Linux platform, such as linux/amd64 "
                "or linux/arm64"
            )
        if (cores := self.cpu_limit) is not None and not _FEWEST_CORES <= cores <= _MOST_CORES:
            raise LaunchError(
                f"--cpu-limit must be from {_FEWEST_CORES} to {_MOST_CORES:,} cores, not {cores:g}"
            )

    def image(self, role: context.Target) -> str:
        name = context.image_name(role, context.base_image())
        if self.platform:  # A node does not pull a tag again, whatever it was built for.
            name += f"-{self.platform.replace('/', '-')}"
        return f"{self.registry}/{name}" if self.registry else name

    def labels(self, component: str | None = None) -> dict[str, str]:
        labels = {"name": "thetaroute", "instance": self.name, "component": component}
        return {f"app.kubernetes.io/{key}": value for key, value in labels.items() if value}


def steps(plan: Plan, site: Site) -> Iterator[str]:
    """Yields the lines to run in a shell. Those that only some users need are comments."""
    roles: tuple[context.Target, ...] = ("vertex", "coordinator")
    build = f"docker build --platform {site.platform}" if site.platform else "docker build"
    if not site.platform:
        yield "# If the nodes' processors are not of this machine's kind, deploy with --platform."
    for role in roles:
        yield f"{build} --target {role} --tag {site.image(role)} image"
        if site.registry:
            yield f"docker push {site.image(role)}"
    if not site.registry:
        images = " ".join(map(site.image, roles))
        yield "# With no --registry, load the images yourself, into kind or each node of k3s:"
        yield f"#   kind load docker-image {images}"
        yield f"#   docker save {images} | sudo k3s ctr images import -"
    pod, running = f"{site.name}-coordinator", "--for=jsonpath={.status.phase}=Running"
    yield "python3 start.py"
    yield f"kubectl wait {running} --timeout={math.ceil(plan.wait)}s pod/{pod}"
    yield f"kubectl logs -f {pod} -c coordinator"
    # They are one line, or an earlier run's summary would let uncopied results be deleted.
    yield (
        f"kubectl cp -c results {pod}:{WORK}/runs runs && ls runs/*/summary.json && "
        f"kubectl delete {' '.join(start.selection(site.labels()))}"
    )


def manifests(plan: Plan, site: Site) -> Files:
    """The numbers put the files in the order in which they are best applied."""
    objects = _ObjectMaker(plan, site)
    parts = list(objects.input_parts())
    return {
        "manifests/1-network.yaml": to_yaml(objects.service(), objects.policy()),
        SECRETS: to_yaml(*objects.secrets()),
        "manifests/3-inputs.yaml": to_yaml(*parts),
        "manifests/4-coordinator.yaml": to_yaml(objects.coordinator(parts)),
        "manifests/5-vertices.yaml": to_yaml(*objects.jobs()),
        "start.py": Path(start.__file__).read_bytes(),
        ".gitignore": f"/{SECRETS}\n".encode(),
        **image_folder(),
    }


class _ObjectMaker:
    def __init__(self, plan: Plan, site: Site) -> None:
        self._plan = plan
        self._site = site
        # The Pod's own name resolves to its address inside it, and the Service's outside.
        self._host = f"{site.name}-coordinator"

    def service(self) -> Document:
        spec = {
            "clusterIP": "None",
            "selector": self._site.labels("coordinator"),
            "ports": [{"name": "control", "port": common.CONTROL_PORT}],
        }
        return self._object("v1", "Service", "coordinator", spec=spec)

    def policy(self) -> Document:
        """Members may use any port: some plug-ins silently read a range as its first port."""
        members = {"matchLabels": self._site.labels()}
        dns = [{"protocol": protocol, "port": 53} for protocol in ("UDP", "TCP")]
        spec = {
            "podSelector": members,
            "policyTypes": ["Ingress", "Egress"],
            "ingress": [{"from": [{"podSelector": members}]}],
            "egress": [{"to": [{"podSelector": members}]}, {"ports": dns}],
        }
        return self._object("networking.k8s.io/v1", "NetworkPolicy", "fence", spec=spec)

    def secrets(self) -> Iterator[Document]:
        for role, key in new_keys().items():
            data = {f"{role}.key": b64encode(key_text(role, key).encode()).decode()}
            yield self._object("v1", "Secret", f"{role}-key", data=data, immutable=True)

    def input_parts(self) -> Iterator[Document]:
        packed = gzip.compress(context.archive(self._plan.inputs), mtime=0)
        for number, offset in enumerate(range(0, len(packed), _PART_BYTES)):
            data = {f"{number:05}": b64encode(packed[offset : offset + _PART_BYTES]).decode()}
            yield self._object(
                "v1", "ConfigMap", f"input-{number}", binaryData=data, immutable=True
            )

    def coordinator(self, parts: list[Document]) -> Document:
        plan = self._plan
        unpack = self._container(
            "unpack", "coordinator", _SHELL_RESOURCES, parts=_PARTS, inputs=INPUTS
        )
        unpack["command"] = ["sh", "-c", f"cat {_PARTS}/* | tar -xzmf - -C {INPUTS}"]
        needs = _coordinator_resources(plan)
        main = self._container(
            "coordinator", "coordinator", needs, key=_KEYS, inputs=INPUTS, work=WORK
        )
        main |= {
            "args": plan.coordinator_arguments(self._host, f"{_KEYS}/coordinator.key"),
            "workingDir": WORK,
            "startupProbe": {
                "tcpSocket": {"port": common.CONTROL_PORT},
                "periodSeconds": 5,
                "failureThreshold": 120,
            },
        }
        # Files cannot be copied out of a container that has ended, so this one stays.
        results = self._container("results", "coordinator", _SHELL_RESOURCES, work=WORK)
        results["command"] = ["sh", "-c", "trap exit TERM; sleep infinity & wait"]
        sources = [{"configMap": {"name": part["metadata"]["name"]}} for part in parts]
        spec = self._pod("coordinator", main, results)
        spec["initContainers"] = [unpack]
        spec["volumes"] += [
            {"name": "parts", "projected": {"sources": sources}},
            {"name": "inputs", "emptyDir": {}},
            {"name": "work", "emptyDir": {}},
        ]
        pod = self._object("v1", "Pod", "coordinator", spec=spec)
        pod["metadata"]["labels"] = self._site.labels("coordinator")
        return pod

    def jobs(self) -> Iterator[Document]:
        for name, (pods, count) in self._plan.shares().items():
            needs = _vertex_resources(self._plan, count)
            vertices = self._container("vertices", "vertex", needs, key=_KEYS)
            vertices |= {
                "args": self._plan.vertex_arguments(self._host, f"{_KEYS}/vertex.key", count),
                "readinessProbe": {
                    "tcpSocket": {"port": common.FIRST_LINK_PORT},
                    "periodSeconds": 30,
                },
            }
            template = {
                "metadata": {"labels": self._site.labels("vertex")},
                "spec": self._pod("vertex", vertices),
            }
            evicted = {"type": "DisruptionTarget", "status": "True"}
            spec = {
                "parallelism": pods,
                "completions": pods,
                # Counted for each pod: otherwise a few failures would end all the others.
                "completionMode": "Indexed",
                "backoffLimitPerIndex": 0,
                # An eviction is not counted, so that pod is replaced.
                "podFailurePolicy": {"rules": [{"action": "Ignore", "onPodConditions": [evicted]}]},
                "template": template,
            }
            yield self._object("batch/v1", "Job", name, spec=spec)

    def _object(self, version: str, kind: str, suffix: str, **body: object) -> Document:
        metadata = {"name": f"{self._site.name}-{suffix}", "labels": self._site.labels()}
        return {"apiVersion": version, "kind": kind, "metadata": metadata, **body}

    def _pod(self, role: context.Target, *containers: Document) -> Document:
        return {
            "restartPolicy": "Never",
            "automountServiceAccountToken": False,
            "enableServiceLinks": False,
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": context.USER_ID,
                "runAsGroup": context.USER_ID,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
            "containers": list(containers),
            "volumes": [{"name": "key", "secret": {"secretName": f"{self._site.name}-{role}-key"}}],
        }

    def _container(
        self, name: str, role: context.Target, needs: _Resources, **mounts: str
    ) -> Document:
        return {
            "name": name,
            "image": self._site.image(role),
            "resources": needs.document(self._site.cpu_limit),
            "securityContext": {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            },
            "volumeMounts": [{"name": name, "mountPath": path} for name, path in mounts.items()],
        }


def _coordinator_resources(plan: Plan) -> _Resources:
    idle = _COORDINATOR_BYTES + plan.vertices * _COORDINATOR_BYTES_PER_VERTEX
    traffic = plan.packets_in_flight * (_PACKET_BYTES + plan.route_hops * _RECORD_BYTES)
    return _Resources(1000, idle, _HEADROOM * idle + traffic)


def _vertex_resources(plan: Plan, count: int) -> _Resources:
    link_bytes = extra_links(plan.vertices, plan.links) * PER_LINK["MB"] * _MIB
    idle = _POD_BYTES + count * (_VERTEX_BYTES + round(link_bytes))
    # Every packet may pass through this pod, and all at once.
    visits = min(count, plan.route_hops)
    traffic = plan.packets_in_flight * (_PACKET_BYTES + visits * _BURST_BYTES)
    return _Resources(count * _VERTEX_MILLICORES, idle, _HEADROOM * idle + traffic)
