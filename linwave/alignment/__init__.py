"""Times for a given transcript: a search that allows for a loose one, and the judging of what it finds."""
