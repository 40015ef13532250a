"""`recogniser.py`, and its five parts: `analysis`, `scorer`, `search`, `adaptation` and `verifier`."""
