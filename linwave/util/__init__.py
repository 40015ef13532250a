"""Errors, limits, atomic files, locks, compiled kernels and the lookup of plug-ins."""
