"""Scenarios: reading one, fitting it to a graph, playing it, and recording what happens."""
