"""Finds the router that a user names, and turns a user's function into a file for vertices."""
