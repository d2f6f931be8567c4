"""What a user's router adds to each vertex, measured by loading it in a fresh interpreter.

A watchdog process, which runs none of the user's code, kills that interpreter's process group when
a pipe from the caller closes. So even an import that never returns leaves nothing behind.
"""

import ast
import gc
import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from functools import lru_cache
from importlib import import_module

import psutil

from thetaroute_deploy.quotas import Unit
from thetaroute_node.user_router import UserRouterLoader

_MB = 2**20
_LONGEST_SECONDS = 120
_FALSE_IN_A_VERTEX = ("__name__ == '__main__'", "'__main__' == __name__", "TYPE_CHECKING")


@lru_cache(maxsize=8)  # Every join asks again.
def router_cost(name: str, source: str) -> dict[Unit, int]:
    """Returns {} if the cost cannot be measured. The vertices then say why the router fails."""
    with suppress(OSError, subprocess.SubprocessError, ValueError, IndexError):
        reader, writer = os.pipe()  # The writer closes when we return, are interrupted or die.
        with open(reader), open(writer, "w"):  # noqa: PTH123
            output = subprocess.run(
                [sys.executable, "-P", "-m", __name__, str(reader)],
                input=json.dumps([name, source]).encode(),
                capture_output=True,
                timeout=_LONGEST_SECONDS,
                pass_fds=[reader],
                start_new_session=True,
            ).stdout
        return dict(json.loads(output.splitlines()[-1]))
    return {}


def _usage() -> dict[Unit, int]:
    """Measures this process, without libraries' code, which the vertices share."""
    process = psutil.Process()
    if sys.platform == "linux":
        memory = sum(each.private_dirty for each in process.memory_maps())
    else:
        memory = process.memory_full_info().uss
    return {"MB": memory, "process ids": process.num_threads(), "open files": process.num_fds()}


def _lazy_imports(source: str, step: str) -> Iterator[str]:
    """The imports in the functions that `step` or the top level names, however indirectly."""
    named = {step}
    unnamed: defaultdict[str, list[ast.AST]] = defaultdict(list)
    pending: list[ast.AST] = [tree := ast.parse(source)]
    functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    in_functions = {node for function in functions for node in ast.walk(function)}
    while pending:
        match node := pending.pop():
            case ast.If(test) if ast.unparse(test).removeprefix("typing.") in _FALSE_IN_A_VERTEX:
                pending += node.orelse
                continue
            case ast.FunctionDef(name) | ast.ClassDef(name) if name not in named:
                if not name.startswith("__"):  # Python itself calls those.
                    unnamed[name].append(node)
                    continue
            case ast.Name(name) | ast.Attribute(attr=name):
                named.add(name)
                pending += unnamed.pop(name, [])
            case ast.Import() | ast.ImportFrom() if node in in_functions:
                yield ast.unparse(node)
        pending += ast.iter_child_nodes(node)


def _main(caller_pipe: int) -> None:
    if not os.fork():
        os.closerange(0, 3)  # The caller reads until all have closed these.
        os.read(caller_pipe, 1)
        os.killpg(0, signal.SIGKILL)
    import_module("thetaroute_node.fork_server")  # A vertex has all of this already.
    name, source = json.load(sys.stdin)
    gc.freeze()
    if pid := os.fork():  # Like a vertex, the child pays for each inherited page that it writes.
        os.waitpid(pid, 0)
        return
    _usage()  # The measuring itself must not count.
    before = _usage()
    with redirect_stdout(sys.stderr):
        UserRouterLoader().load(name, source)
        for statement in _lazy_imports(source, name.rpartition(":")[2]):
            with suppress(Exception):
                exec(statement, {})
    cost = {unit: max(0, used - before[unit]) for unit, used in _usage().items()}
    print("\n" + json.dumps(cost | {"MB": round(cost["MB"] / _MB)}), flush=True)
    os._exit(0)  # This does not wait for threads that the router has started.


if __name__ == "__main__":
    _main(int(sys.argv[1]))
