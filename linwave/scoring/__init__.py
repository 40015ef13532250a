"""Error counts and their significance."""
