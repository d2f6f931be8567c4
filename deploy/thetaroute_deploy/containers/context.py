"""What the images are built from: the recipe, and the packages as they are installed here."""

import hashlib
import io
import os
import tarfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

Target = Literal["vertex", "coordinator"]

BASE_VARIABLE = "THETAROUTE_BASE_IMAGE"
USER_ID = 65532  # as in the Dockerfile

_DEFAULT_BASE = "python:3.13-slim"
_PACKAGES = {
    "vertex": ("thetaroute_node", "thetaroute_protocol"),
    "coordinator": ("thetaroute", "thetaroute_deploy"),
}


def base_image() -> str:
    return os.environ.get(BASE_VARIABLE) or _DEFAULT_BASE


def build_context(target: Target) -> dict[str, bytes]:
    """Maps each file's path to its content. The coordinator's context serves both targets."""
    files = _files_under(Path(__file__).with_name("recipe"), "")
    for layer in {"vertex", target}:
        for package in _PACKAGES[layer]:
            spec = find_spec(package)
            assert spec
            assert spec.origin
            files |= _files_under(Path(spec.origin).parent, f"{layer}/{package}/")
    return files


def image_name(target: Target, base: str) -> str:
    """Returns a name that changes when the code or the base does, and only then."""
    digest = hashlib.sha256(archive(build_context(target)) + os.fsencode(base))
    return f"thetaroute-{target}:{digest.hexdigest()[:12]}"


def archive(files: Mapping[str, bytes]) -> bytes:
    """A tar file that depends on nothing but the names and the contents."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, content in sorted(files.items()):
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return packed.getvalue()


def _files_under(folder: Path, prefix: str) -> dict[str, bytes]:
    return {
        prefix + path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("[!.]*")
        if path.is_file() and path.parent.name != "__pycache__"
    }
