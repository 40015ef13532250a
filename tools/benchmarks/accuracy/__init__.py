"""A model's errors on real people, as a user gets it. `sets` says what it hears, and `runs` plays that."""
