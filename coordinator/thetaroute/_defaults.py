"""Defaults that the Python API and the command line share. Cheap to import, for `--help`."""

BACKEND = "process"
CONSTRUCTION = "central"
GRAPH = "half"
HEARTBEATS_IN_A_SECOND = 125  # All vertices together send so many, and none more than one.
NAME = "default"
PAIRS = 10_000  # All pairs are sent if there are no more than this.
POINTS = "uniform:100"
SEED = 0
SWEEP_SEEDS = "0-2"
SETTLE_SECONDS = 60.0
TIMEOUT_SECONDS = 30.0
WINDOW_PER_VERTEX = 200  # The window is smaller if routes are long.
WORST_CASE_EVALUATIONS = 40_000
WORST_CASE_VERTICES = 8
