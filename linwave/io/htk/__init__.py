"""HTK's features, labels and models."""
