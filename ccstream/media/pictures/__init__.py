"""Read and write still pictures."""
