"""Experiments made of several clusters: sweeps, the lower bound and the worst-case search."""
