"""Results on disk that know what they were made from, so that a rerun makes only what is new."""
