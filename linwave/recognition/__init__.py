"""From audio to scores, and from scores to words, times and tuned weights."""
