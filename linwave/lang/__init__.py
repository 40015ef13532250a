"""The lexicon, subwords, and the spelling of transcripts."""
