"""Long work: progress, checkpoints, clusters and safe writes."""
