"""Points and edges from pandas."""

import numpy as np
import pandas as pd
import pytest

from thetaroute import InputError, build

XY = [[0.5, 1.0], [2.0, 300.5], [-400.0, 7.0]]
FRAME = pd.DataFrame(XY, columns=["x", "y"])


@pytest.mark.parametrize(
    ("frame", "options", "ids"),
    [
        (FRAME, {}, "0 1 2"),
        (pd.DataFrame(XY), {}, "0 1 2"),
        (FRAME.convert_dtypes()[["y", "x"]], {}, "0 1 2"),
        (FRAME.set_axis([4, 9, 2]), {}, "4 9 2"),
        (FRAME.set_axis(list("abc")), {}, "a b c"),
        (FRAME.set_axis(list("abc")), {"id": "none"}, "0 1 2"),
        (FRAME.assign(id=[7.0, 8.0, 9.0]), {}, "7 8 9"),
        (
            FRAME.assign(id=[2**60 + n for n in range(3)]),
            {},
            " ".join(str(2**60 + n) for n in range(3)),
        ),
        (FRAME.assign(name=["007", "NO", "nan"]), {}, "007 NO nan"),
        (FRAME.assign(site=[5, 6, 7], name=list("abc")).set_index("site"), {}, "5 6 7"),
        (FRAME.assign(site=[5, 6, 7]).set_index("site"), {"id": "site"}, "5 6 7"),
        (FRAME.set_axis(["u", "v"], axis=1), {"x": "u", "y": "v"}, "0 1 2"),
    ],
)
def test_ids_and_positions(frame, options, ids):
    topology = build(frame, **options)
    assert (topology.ids, topology.positions.tolist()) == (tuple(ids.split()), XY)


def test_degrees_are_projected_and_empty_rows_skipped():
    topology = build(pd.DataFrame({"lat": [47, np.nan, 46], "lon": [8, None, 8]}))
    assert (topology.ids, topology.input.skipped, topology.input.unit) == (("0", "2"), 1, "m")


def test_edges_come_from_a_frame_too():
    edges = pd.DataFrame({"weight": [0.5], "source": [2], "target": [0]})
    assert [set(edge) for edge in build(FRAME, edges=edges).edges] == [{"0", "2"}]
    assert build(FRAME, edges=edges.astype(float)).edges == build(FRAME, edges=edges).edges


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (FRAME[:0], "there are no points"),
        (FRAME.assign(y=[1, None, 2]), "row 1: y is missing"),
        (FRAME.assign(x=[1, "east", 2]), "row 1: x is 'east'"),
        (FRAME.assign(x=[1, np.inf, 2]), "not a finite number"),
        (FRAME.set_axis(["u", "v"], axis=1), "no coordinates among"),
        (FRAME[["x", "x", "y"]], "2 columns are named 'x'"),
        (FRAME.set_axis([1, 1, 2]), "'1'"),
    ],
)
def test_a_fault_is_named(frame, cause):
    with pytest.raises(InputError, match=cause):
        build(frame)
