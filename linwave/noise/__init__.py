"""Estimating noise, rooms, missing bands and clipping from the audio."""
