"""The recogniser: from audio to scores, and from scores to words."""
