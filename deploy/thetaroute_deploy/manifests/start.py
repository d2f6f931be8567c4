"""Creates all the objects in ./manifests, or none of them. Any arguments are passed to kubectl.

`kubectl apply` goes on after an object is refused, and Kubernetes accepts a Job whose pods it
will refuse. So this fits the containers to the namespace's LimitRanges, has the server try every
object and a pod of each Job, and compares their sum with the quotas, before it creates anything.

`thetaroute deploy kubernetes` copies this file. It needs only Python 3.9 and kubectl.
"""

from __future__ import annotations

import json
import math
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

Document = dict[str, Any]

# A quota counts each kind under this name. Jobs come first, so that no deleted pod is replaced.
_KINDS = {
    "Job": "jobs.batch",
    "Pod": "pods",
    "Service": "services",
    "NetworkPolicy": "networkpolicies.networking.k8s.io",
    "ConfigMap": "configmaps",
    "Secret": "secrets",
}
_SUFFIXES = {
    **{name: Fraction(1000) ** power for power, name in enumerate(["n", "u", "m", ""], -3)},
    **{name: Fraction(1000) ** power for power, name in enumerate("kMGTPE", 1)},
    **{f"{name}i": Fraction(1024) ** power for power, name in enumerate("KMGTPE", 1)},
}
_UNITS = {"cpu": "m", "memory": "Mi"}
_LEAST_CORES = Fraction(1, 100)  # `--cpu-limit` takes no less.


class RefusalError(Exception):
    """Its text says why the run cannot start."""


def selection(labels: dict[str, str]) -> list[str]:
    """The arguments by which kubectl finds a run's objects, whatever settings made them."""
    return [",".join(_KINDS.values()), "-l", ",".join(map("=".join, labels.items()))]


def start() -> None:
    objects = _read("create", "--dry-run=client", "-f", str(Path(__file__).with_name("manifests")))
    objects.sort(key=lambda each: each["kind"] != "Service")
    ours = selection(objects[0]["metadata"]["labels"])
    removal = shlex.join(["kubectl", *sys.argv[1:], "delete", *ours])
    if _kubectl("get", *ours, "--output=name"):
        raise RefusalError(
            "This namespace already has a run of this name. To run beside it, deploy again with "
            f"another --name. Or copy its results, remove it, and start again:\n  {removal}"
        )
    _check(objects)
    # If two people start at once, the second fails here, and must not remove the first's objects.
    _read("create", given=objects[:1])
    try:
        _read("create", given=objects[1:])
    except (RefusalError, KeyboardInterrupt):
        print(f"Removing what was created, with:\n  {removal}", file=sys.stderr)
        try:
            _kubectl("delete", *ours)
        except RefusalError as error:
            sys.exit(f"{error}\nSome objects may be left. Run that command before you start again.")
        raise
    print(f"Created {len(objects)} objects.")


def _check(objects: list[Document]) -> None:
    """Fits the objects to the namespace, in place. Raises RefusalError if they cannot all run."""
    ranges = [limit for each in _policies("limitranges") for limit in each["spec"]["limits"]]
    ranges = [limit for limit in ranges if limit["type"] == "Container"]
    pods = [each for each in objects if each["kind"] == "Pod"]
    jobs = [each for each in objects if each["kind"] == "Job"]
    samples = list(map(_sample_pod, jobs))
    vertex_pods = [job["spec"]["parallelism"] for job in jobs]
    for pod in pods + samples:
        for container in pod["spec"].get("initContainers", []) + pod["spec"]["containers"]:
            for resource in _UNITS:
                _fit(f"{pod['metadata']['name']}/{container['name']}", container, resource, ranges)
    quotas = _policies("resourcequotas")
    try:
        # The server's answers have the defaults and sidecars that it would add.
        admitted = _read("create", "--dry-run=server", given=objects + samples)
        # `strict` came with Python 3.10.
        counted = list(zip(admitted, [1] * len(objects) + vertex_pods))  # noqa: B905
        if shortfalls := [line for quota in quotas for line in _shortfalls(quota, counted)]:
            raise RefusalError("\n".join(shortfalls))
    except RefusalError as error:
        containers = sum(len(pod["spec"]["containers"]) for pod in pods) + sum(vertex_pods)
        cores = _fitting_cores(str(error), quotas, ranges, containers)
        raise RefusalError("\n".join([str(error), *_advice(str(error), cores)])) from None


def _sample_pod(job: Document) -> Document:
    """It shares the template's `spec`, so a change to the one is a change to the other."""
    template = job["spec"]["template"]
    metadata = {**template["metadata"], "name": job["metadata"]["name"]}
    return {"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": template["spec"]}


def _fit(name: str, container: Document, resource: str, ranges: list[Document]) -> None:
    """Moves the request and the limit to the nearest values that the LimitRanges allow."""
    stated = partial(_stated, ranges, resource=resource)
    requests, limits = (container.get("resources", {}).get(to) for to in ("requests", "limits"))
    if not ranges or limits is None or resource not in (requests or {}):
        return  # There is nothing to fit to, or the user has left the amounts to the server.
    request = old_request = _amount(requests[resource])
    old_limit = _amount(limits[resource]) if resource in limits else None
    if resource == "memory" and any(most < request for most in stated("max")):
        return  # Too little CPU is slow, but too little memory kills. The server will refuse it.
    request = max([request, *stated("min")])
    limit = old_limit or min(stated("default"), default=None)
    if limit:
        limit = min([max([limit, *stated("min")]), *stated("max")])
        unit = _SUFFIXES[_UNITS[resource]]
        floors = [
            math.ceil(limit / ratio / unit) * unit for ratio in stated("maxLimitRequestRatio")
        ]
        request = min(max([request, *floors]), limit)
        limits[resource] = _quantity(limit, resource)
    requests[resource] = _quantity(request, resource)
    if (request, limit) != (old_request, old_limit):
        print(
            f"To fit the LimitRange, {name} gets a {resource} request of {requests[resource]} "
            f"and a limit of {limits.get(resource, 'none')}."
        )


def _stated(ranges: list[Document], field: str, resource: str) -> list[Fraction]:
    return [_amount(each[field][resource]) for each in ranges if resource in each.get(field, {})]


def _shortfalls(quota: Document, counted: list[tuple[Document, int]]) -> Iterator[str]:
    needs: dict[str, Fraction] = defaultdict(Fraction)
    for each, copies in counted:
        if _is_covered(each, quota):
            for key, amount in _usage(each).items():
                needs[key] += copies * amount
    for key, left in _room(quota).items():
        if needs[key] > left:
            yield (
                f"The run needs {_quantity(needs[key], key)} of {key}, and the quota "
                f"{quota['metadata']['name']} has {_quantity(left, key)} left."
            )


def _is_covered(document: Document, quota: Document) -> bool:
    """A quota with scopes counts only the pods that are in all of them."""
    rules = [{"scopeName": name, "operator": "Exists"} for name in quota["spec"].get("scopes", [])]
    rules += quota["spec"].get("scopeSelector", {}).get("matchExpressions", [])
    if document["kind"] != "Pod":
        return not rules
    has_deadline = "activeDeadlineSeconds" in document["spec"]
    scopes = {
        "NotBestEffort": True,
        "Terminating" if has_deadline else "NotTerminating": True,
        "PriorityClass": document["spec"].get("priorityClassName"),
    }

    def holds(rule: Document) -> bool:
        value = scopes.get(rule["scopeName"])
        matches = value in rule["values"] if rule.get("values") else bool(value)
        return matches == (rule["operator"] in ("In", "Exists"))

    return all(map(holds, rules))


def _usage(document: Document) -> dict[str, Fraction]:
    """What one object takes from a quota, under each name that a quota may use."""
    plural = _KINDS.get(document["kind"], "")
    usage = defaultdict(Fraction, {plural: Fraction(1), f"count/{plural}": Fraction(1)})
    if document["kind"] != "Pod":
        return usage
    first = document["spec"].get("initContainers", [])
    sidecars = [each for each in first if each.get("restartPolicy") == "Always"]
    for container in document["spec"]["containers"] + sidecars:
        for key, amount in _amounts(container):
            usage[key] += amount
    for container in first:
        for key, amount in _amounts(container):
            usage[key] = max(usage[key], amount)
    return usage


def _amounts(container: Document) -> Iterator[tuple[str, Fraction]]:
    for prefix, field in (("", "requests"), ("requests.", "requests"), ("limits.", "limits")):
        for resource, quantity in container["resources"].get(field, {}).items():
            yield prefix + resource, _amount(quantity)


def _room(quota: Document) -> dict[str, Fraction]:
    used = quota.get("status", {}).get("used", {})
    return {
        key: max(_amount(most) - _amount(used.get(key, "0")), Fraction(0))
        for key, most in quota["spec"].get("hard", {}).items()
    }


def _fitting_cores(
    refusal: str, quotas: list[Document], ranges: list[Document], containers: int
) -> float | None:
    """A CPU limit that the refusing quotas and the LimitRanges allow, if there is one."""
    named = re.findall(r"quota:? ([a-z0-9.-]+)", refusal)
    rooms = [_room(each) for each in quotas if each["metadata"]["name"] in named]
    shares = [left / containers for room in rooms for key, left in room.items() if "cpu" in key]
    least = max([_LEAST_CORES, *_stated(ranges, "min", "cpu")])
    if not shares or min(shares) < least:
        return None
    return math.floor(min([*shares, max(least, Fraction(1))]) * 1000) / 1000


def _advice(refusal: str, cores: float | None) -> Iterator[str]:
    again = "deploy again with --force and"
    if re.search(r"\bcpu\b", refusal):
        change = "a --cpu-limit that fits, or a larger --per-container."
        yield f"For the CPU, {again} {f'--cpu-limit {cores:g}' if cores else change}"
    if re.search(r"memory (usage per|max limit)", refusal):
        yield (
            f"If a pod of vertices has too much memory, {again} a smaller --per-container. "
            "Otherwise change the amounts in manifests/."
        )
    elif re.search(r"\bmemory\b", refusal):
        yield f"For less memory in all, {again} a larger --per-container or a smaller --window."
    if re.search(r"pods(=|, and)", refusal):
        yield f"For fewer pods, {again} a larger --per-container."
    yield "You can also use another namespace, or show this to the cluster's administrator."


def _amount(quantity: object) -> Fraction:
    parts = re.fullmatch(r"([+-]?[\d.]+(?:[eE][+-]?\d+)?)(\w*)", str(quantity))
    if not parts or parts[2] not in _SUFFIXES:
        raise RefusalError(f"{quantity!r} is not a quantity that Kubernetes knows.")
    return Fraction(parts[1]) * _SUFFIXES[parts[2]]


def _quantity(amount: Fraction, key: str) -> str:
    suffix = _UNITS.get(key.rpartition(".")[2], "")
    units = amount / _SUFFIXES[suffix]
    return f"{units}{suffix}" if units.denominator == 1 else str(math.floor(amount))


def _policies(kind: str) -> list[Document]:
    try:
        return _read("get", kind)
    except RefusalError as error:
        if "Forbidden" not in str(error):
            raise
        print(f"You may not list {kind}, so only single pods are checked against them.")
        return []


def _read(*arguments: str, given: list[Document] | None = None) -> list[Document]:
    """kubectl prints either one list or one object after another."""
    source = ["-f", "-"] if given else []
    listed = json.dumps({"apiVersion": "v1", "kind": "List", "items": given or []})
    text = _kubectl(*arguments, *source, "--output=json", stdin=listed)
    documents = map(json.loads, re.findall(r"(?ms)^{$.*?^}$", text))
    return [each for document in documents for each in document.get("items", [document])]


def _kubectl(*arguments: str, stdin: str = "") -> str:
    command = ["kubectl", *sys.argv[1:], *arguments]
    try:
        result = subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8")
    except FileNotFoundError:
        raise RefusalError("kubectl is not installed, or is not on the PATH.") from None
    if result.returncode:
        lines = result.stderr.replace('error when creating "STDIN": ', "").splitlines()
        raise RefusalError("\n".join(dict.fromkeys(lines)))
    return result.stdout


if __name__ == "__main__":
    try:
        start()
    except RefusalError as refusal:
        sys.exit(f"{refusal}\nThe namespace is as it was.")
    except KeyboardInterrupt:
        sys.exit(130)
