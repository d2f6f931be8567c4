"""Cones, neighbour tables, routers, bounds and wire messages. Nothing here does I/O.

Private to thetaroute: the supported API is the `thetaroute` package.
"""
