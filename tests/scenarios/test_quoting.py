"""Messages show an id as it was typed."""

from pathlib import Path

import pytest

from support.in_process import invoke
from support.processes import ask
from thetaroute import Cluster, InputError, build, load
from thetaroute_protocol.quoting import quoted

IDS = ["C:\\mast", "St\xa0Mary's", "12\" o'clock", "می\u200cرود"]


@pytest.mark.parametrize("backend", ["sim", "process"])
async def test_faults_name_their_vertices_as_typed(backend):
    mast, church, clock, _ = IDS
    topology = build({vertex: (n, n * n) for n, vertex in enumerate(IDS)})
    async with Cluster(topology, backend=backend) as cluster:
        await cluster.cut(mast, church)
        await cluster.pause(clock)
        with pytest.raises(InputError) as refusal:
            await cluster.kill(mast + "\xa0")
        await cluster.measure([(mast, church)], out="run", timeout=0.5)
    assert "no vertex has the id 'C:\\mast\xa0'" in str(refusal.value)
    assert set(load("run").faults) == {
        "vertex '12\" o'clock' is paused",
        "the link between 'C:\\mast' and \"St\xa0Mary's\" is cut",
    }
    assert ask("report", "run")["complete"]


@pytest.mark.parametrize("vertex", IDS)
def test_an_error_on_the_terminal_shows_the_id_as_typed(vertex):
    Path("pairs.txt").write_text(f"source\ttarget\n0\t{vertex}\n")
    result = invoke("run", "grid:4", "--backend=sim", "--pairs=pairs.txt")
    assert result.exit_code == 2
    assert vertex in result.stderr


def test_whatever_would_act_on_a_terminal_is_escaped():
    assert quoted(["\x1b[2J\n", "\u202e\u2028\x9b"]) == r"['\x1b[2J\n', '\u202e\u2028\x9b']"
