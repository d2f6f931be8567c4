"""What a sweep's plots show, and what their legends say."""

import pytest

from thetaroute._studies.sweep import plots
from thetaroute._studies.sweep.tables import Mean


def mean(family="uniform", graph="half", router="greedy", vertices=10, largest=3.0):
    names = {"input": family, "family": family, "graph": graph, "router": router}
    figures = {"seeds": 3, "mean": 1.5, "low": 1.0, "high": 2.0, "largest": largest}
    return Mean(
        **names, **figures, vertices=vertices, backend="sim", simulated=True, measure="max_ratio"
    )


@pytest.mark.parametrize(("largest", "scale"), [(4.0, "linear"), (40.0, "log")])
def test_the_worst_ratio_is_that_of_the_worst_seed(largest, scale):
    (axes,) = plots.plot_means([mean(), mean(vertices=100, largest=largest)], ["worst_ratio"]).axes
    assert list(axes.lines[0].get_ydata()) == [3.0, largest]
    assert (axes.get_yscale(), list(axes.collections)) == (scale, [])


@pytest.mark.parametrize(
    ("other", "title", "labels"),
    [
        ({}, "", ["uniform: greedy on half"]),
        ({"router": "gpsr"}, "uniform, on half", ["gpsr", "greedy"]),
        ({"graph": "rng"}, "uniform, greedy", ["half", "rng"]),
        ({"family": "grid"}, "greedy, on half", ["grid", "uniform"]),
        ({"graph": "g9", "router": "g9"}, "uniform", ["g9 on g9", "greedy on half"]),
    ],
)
def test_a_legend_says_once_what_all_its_series_share(other, title, labels):
    (legend,) = plots.plot_means([mean(), mean(**other)], ["worst_ratio"]).legends
    assert legend.get_title().get_text() == title
    assert [text.get_text() for text in legend.get_texts()] == [*labels, "hollow: simulated"]
