"""File formats, one a module. Each parses and writes, and decides nothing."""
