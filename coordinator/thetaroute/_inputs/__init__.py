"""Reads points, edges, pairs and traces of movement from files, generators and Python values."""
