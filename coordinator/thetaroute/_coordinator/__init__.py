"""One cluster from its launch to its stop: `Coordinator`, and its public face, `Cluster`."""
