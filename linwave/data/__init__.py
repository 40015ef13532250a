"""Utterances: from data directories, files or arrays, and their noisy copies."""
