"""Whether a phone's waveforms lie on a manifold of few dimensions, and whether the data could show it."""
