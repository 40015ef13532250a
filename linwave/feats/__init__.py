"""Features: their cache on disk, and their normalisation."""
