"""Reading and writing audio files. files.py is the way in, and readers.py chooses who reads a format."""
