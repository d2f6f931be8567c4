"""Measuring a user's router: which imports count, and that the measurement leaves nothing."""

import signal
import sys
from pathlib import Path

import pytest

from support.processes import wait_for
from thetaroute_deploy import capacity, router_cost
from thetaroute_deploy.launcher import LaunchError
from thetaroute_deploy.quotas import Quota
from thetaroute_protocol.routers.interface import Router

MIXED = """
import typing
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    plot()
if typing.TYPE_CHECKING:
    import for_types
    plot()

def helper():
    from in_helper import thing

class Router:
    def __call__(self, table, target, state):
        import in_step
        self.decide()
    def decide(self):
        helper()
    def draw(self):
        import in_unused_method

def plot():
    import in_plot

route = Router()

if __name__ == "__main__":
    import in_main
    plot()
else:
    def later():
        import in_else
    route.later = later
"""

# It holds the interpreter's lock and ignores signals, as a library's C code can.
HANGS = """
import ctypes, signal
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
open("loading", "w").close()
ctypes.PyDLL(None).pause()
"""
CALLER = f"""
import signal
from thetaroute_deploy import router_cost
signal.signal(signal.SIGINT, signal.default_int_handler)
router_cost.router_cost("mine.py:route", {HANGS!r})
"""


def test_only_the_imports_that_a_vertex_can_reach_count():
    modules = {line.split()[1] for line in router_cost._lazy_imports(MIXED, "route")}
    assert modules == {"in_helper", "in_step", "in_else"}


def test_a_main_block_costs_nothing():
    source = "def route(*_): pass\ndef plot(): import numpy\nif __name__ == '__main__': plot()"
    assert router_cost.router_cost("mine.py:route", source)["MB"] <= 1


def test_a_refusal_gives_the_routers_share():
    router = Router("mine.py:route", None, source="big = b'x' * 2**25\ndef route(*_): pass")
    with pytest.raises(LaunchError, match=r"7[46] MB \(the router takes 3[23] per vertex\), and"):
        capacity.check_quotas(2, [Quota("memory", "MB", 50, 0, "buy more")], router)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_import_that_hangs_ends_with_its_caller(sandbox, number):
    caller = sandbox.start("-c", CALLER, command=[sys.executable])
    wait_for(Path("loading").exists)
    caller.send_signal(number)
    assert caller.wait(20) == -number
    wait_for(lambda: not sandbox.processes())


def test_an_import_that_hangs_ends_at_the_timeout(sandbox, monkeypatch):
    wait = router_cost.subprocess.Popen.communicate

    def time_out_once_loading(self, text, timeout):
        self.stdin.write(text)
        self.stdin.close()
        self.stdin = None
        wait_for(Path("loading").exists)
        return wait(self, timeout=0.01)

    monkeypatch.setattr(router_cost.subprocess.Popen, "communicate", time_out_once_loading)
    assert router_cost.router_cost("mine.py:route", HANGS) == {}
    wait_for(lambda: not sandbox.processes())
