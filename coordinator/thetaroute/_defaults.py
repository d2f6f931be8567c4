"""Defaults that the Python API and the command line share. Cheap to import, for `--help`."""

BACKEND = "process"
CONSTRUCTION = "central"
GRAPH = "half"
HEARTBEATS_IN_A_SECOND = 125  # by all vertices together, and at most one by each
NAME = "default"
PAIRS = 10_000  # or all, if there are no more than this
POINTS = "uniform:100"
SEED = 0
SEEDS = "0-2"  # of a sweep
SETTLE_SECONDS = 60.0
TIMEOUT_SECONDS = 30.0
WINDOW_PER_VERTEX = 200  # at most
WORST_CASE_EVALUATIONS = 40_000
WORST_CASE_VERTICES = 8
