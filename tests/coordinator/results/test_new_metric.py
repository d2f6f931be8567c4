"""A metric that is declared once shows in the summary, the text, the sweep and the page."""

import json
from pathlib import Path

import pytest

from support.in_process import invoke
from support.reports import page_data
from support.tables import read_table
from thetaroute._results.metrics import METRICS
from thetaroute._results.metrics.interface import Metric, Plot, Statistic
from thetaroute._studies.sweep import plots

DETOUR = Metric(
    "detour",
    "extra length",
    of_routes=lambda routes: (routes.length - routes.distance)[routes.has_ratio].clip(0),
    histogram=("Routes by detour", "length - distance"),
    statistics=[Statistic("mean_detour", "mean", ("detour", "{:.3f}"), Plot("detour", "detour"))],
)


def test_it_is_in_the_summary_the_text_and_the_page(monkeypatch):
    monkeypatch.setitem(METRICS, DETOUR.name, DETOUR)
    assert "extra length" in invoke("run", "uniform:8", "--backend", "sim", "--out", "run").stdout
    routes = map(json.loads, Path("run/routes.jsonl").read_text().splitlines())
    spread = json.loads(Path("run/summary.json").read_text())["metrics"]["detour"]
    assert spread["max"] == pytest.approx(max(r["length"] - r["distance"] for r in routes))
    page = page_data(Path("run"))
    assert page["spreads"][-1] == ["detour", "extra length", spread, 1]
    assert sum(page["histograms"]["detour"]["counts"]) == 8 * 7


@pytest.mark.thorough
def test_it_is_in_a_sweep_whose_earlier_runs_lack_it(monkeypatch):
    def sweep(seeds):
        printed = invoke("sweep", "uniform:6", "--seeds", seeds, "--out", "out").stdout
        return printed, read_table("out/runs.csv")

    with monkeypatch.context() as patch:
        patch.setattr(plots, "save_sweep_plots", lambda *_: None)
        _, (before,) = sweep("0")
    monkeypatch.setitem(METRICS, DETOUR.name, DETOUR)
    printed, (old, new) = sweep("0-1")
    assert list(new) == [*list(before)[:-1], "mean_detour", "format"]
    assert old == before | {"mean_detour": ""}
    assert f"{float(new['mean_detour']):.3f}" in printed
    assert "mean_detour" in Path("out/means.csv").read_text()
    assert ">detour<" in Path("out/detour.svg").read_text()
