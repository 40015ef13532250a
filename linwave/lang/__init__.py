"""The language: its lexicon, subwords and guessed pronunciations, and how written text is read aloud."""
