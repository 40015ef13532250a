"""Front ends: from samples to (frames, dims), on one common grid."""
