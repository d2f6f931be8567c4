"""The graph as a plain description, apart from any running cluster."""
