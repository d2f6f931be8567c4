"""The registry of formats, and the readers of those that are not plain tables."""
