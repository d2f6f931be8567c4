"""Schnyder's embedding, which turns a planar graph into points.

Vertices here are the numbers from 0, and nothing recurses.
"""

IndexPair = tuple[int, int]

# For each vertex, its neighbours in the order in which a drawing without crossings meets them.
Rings = list[list[int]]

NONE = -1
