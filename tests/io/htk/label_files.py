"""Whole label files, through the parsers that transcripts go through."""

from linwave.io.htk.labels import parse_labels
from linwave.io.htk.mlf import split_mlf
from linwave.io.text import read_lines


def read_labels(path):
    return parse_labels(read_lines(path), path, 0)


def read_mlf(path, level=0):
    bodies = split_mlf(read_lines(path), path)
    return {id: parse_labels(lines, path, level) for id, (_, lines) in bodies.items()}
