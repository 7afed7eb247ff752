"""Running replications: threads, clusters, checkpoints and memory."""
