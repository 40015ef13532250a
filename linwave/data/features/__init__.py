"""Speech that comes as features, and not as audio: what the system `precomputed` reads."""
