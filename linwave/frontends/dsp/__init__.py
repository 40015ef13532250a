"""The signal processing that several front ends share."""
