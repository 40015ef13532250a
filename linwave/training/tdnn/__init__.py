"""Training the time-delay network: its chunks of speech, its criterion and its optimiser."""
