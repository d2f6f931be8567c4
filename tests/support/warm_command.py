"""The real command in a process of its own, forked from one that has done the slow imports.

Imports are most of a short command's time. These forks share a hash seed and skip the interpreter's
shutdown, so tests of start-up, exit and signals use a new interpreter.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

_FORKS = multiprocessing.get_context("forkserver")
_SLOW_IMPORTS = [
    __name__,
    "scipy.sparse.csgraph",
    "thetaroute._cli",
    "thetaroute._coordinator.cluster",
    "typer._adapters",
]
_STDOUT, _STDERR = 1, 2


def prepare():
    _FORKS.set_forkserver_preload(_SLOW_IMPORTS)
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.getenv("PYTHONPATH")]))
    with mock.patch.dict(os.environ, OPENBLAS_NUM_THREADS="1", PYTHONPATH=path):
        forkserver.ensure_running()


def run(arguments, timeout):
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = _FORKS.Process(target=_become_command, args=(arguments, {**os.environ}, outputs))
        process.start()
        process.join(timeout)
        if process.exitcode is None:
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(
            arguments, process.exitcode, *map(Path.read_text, outputs)
        )


def _become_command(arguments, environment, outputs):
    from thetaroute.__main__ import main

    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for descriptor, path in zip((_STDOUT, _STDERR), outputs, strict=True):
        with path.open("w") as file:
            os.dup2(file.fileno(), descriptor)
    sys.argv = ["thetaroute", *arguments]
    main()
