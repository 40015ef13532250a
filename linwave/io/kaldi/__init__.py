"""Kaldi's archives, and the names and pipes that lead to them."""
