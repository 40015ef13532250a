"""Making noises and rooms, and mixing them with speech."""
