"""Training networks on a GMM system's alignment."""
