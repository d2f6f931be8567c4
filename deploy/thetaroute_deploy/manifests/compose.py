"""A Compose project. It keeps to what both Compose 1.29 and 2 understand."""

from typing import Any

from thetaroute_deploy.containers import context
from thetaroute_deploy.manifests.plan import INPUTS, WORK, Files, Plan, image_folder, to_yaml
from thetaroute_node.keys import key_text, new_keys

RUNS = "runs"

_HOST = "coordinator"


def project_files(plan: Plan) -> Files:
    coordinator = _service("coordinator", plan.coordinator_arguments(_HOST, _key("coordinator")))
    coordinator |= {
        "user": "0:0",
        "cap_add": ["SETUID", "SETGID"],
        "entrypoint": ["python3", "-P", "-m", "thetaroute_deploy.manifests.as_owner"],
        "working_dir": WORK,
        "volumes": [f"./inputs:{INPUTS}:ro", f"./{RUNS}:{WORK}/runs"],
    }
    services = {_HOST: coordinator}
    for name, (containers, count) in plan.shares().items():
        services[name] = _service("vertex", plan.vertex_arguments(_HOST, _key("vertex"), count))
        services[name] |= {"scale": containers, "depends_on": [_HOST]}
        services[name]["image"] += f"-{name}"  # Compose 2 builds them at once, and tags collide.
    keys = new_keys()
    document = {
        "services": services,
        "networks": {"default": {"internal": True}},
        "secrets": {f"{role}.key": {"file": f"./secrets/{role}.key"} for role in keys},
    }
    return {
        "docker-compose.yml": to_yaml(document),
        ".gitignore": b"/secrets/\n",
        **{f"secrets/{role}.key": key_text(role, key).encode() for role, key in keys.items()},
        **{f"inputs/{name}": content for name, content in plan.inputs.items()},
        **image_folder(),
    }


def _service(role: context.Target, arguments: list[str]) -> dict[str, Any]:
    return {
        "image": context.image_name(role, context.base_image()),
        "build": {"context": "./image", "target": role},
        "command": [argument.replace("$", "$$") for argument in arguments],
        "secrets": [f"{role}.key"],
        "read_only": True,
        "cap_drop": ["ALL"],
        "security_opt": ["no-new-privileges:true"],
        "labels": {"thetaroute.role": role},
    }


def _key(role: str) -> str:
    return f"/run/secrets/{role}.key"
