"""Error counts and their significance, from transcript files and from an experiment's decodes."""
