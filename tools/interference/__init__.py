"""Train the shipped network that finds events, late echoes and speech."""
