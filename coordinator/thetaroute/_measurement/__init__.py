"""Sends packets through a running cluster, and sums up and audits their routes."""
