"""Errors, limits, the rule for outputs, atomic files, locks, compiled kernels and the lookup of plug-ins."""
