"""Judges the routes that may have seen two graphs, or a table that lacks a failed link."""

import math

import numpy as np

from thetaroute._cluster.loss_causes import LossCauses
from thetaroute._cluster.record_store import RecordColumns, Rows
from thetaroute._cluster.vertex_numbers import VertexNumbers
from thetaroute._results.columns import RouteColumns


def mark_disturbed(
    routes: RouteColumns,
    packets: Rows,
    hops: RecordColumns,
    causes: LossCauses,
    numbers: VertexNumbers,
) -> None:
    """They lose their bounds, and those that went astray are given the cause."""
    first_spared = np.full(len(numbers), -math.inf)
    for vertex, disturbance in causes.disturbed.items():
        first_spared[numbers.of[vertex]] = disturbance.first_spared
    is_pruned = _most_on_route(numbers.among(causes.pruned), packets, hops)
    met_change = packets["id"] < _most_on_route(first_spared, packets, hops)
    routes.disturbed[:] = disturbed = met_change | is_pruned
    routes.bound[disturbed] = routes.shortest_ratio[disturbed] = math.nan
    has_failed = disturbed & (routes.status != "delivered") & (routes.status != "lost")
    for row in np.flatnonzero(has_failed).tolist():
        cause = causes.why_astray(routes.target[row], is_pruned=is_pruned[row])
        routes.detail[row] += f"; {cause}"


def _most_on_route(by_vertex: Rows, packets: Rows, hops: RecordColumns) -> Rows:
    """For each packet, the greatest value among its ends and the vertices that it went to."""
    most: Rows = np.maximum(by_vertex[packets["source"]], by_vertex[packets["target"]])
    np.maximum.at(most, hops.rows, by_vertex[hops.fixed["receiver"]])
    return most
