"""Audio without its noise."""
