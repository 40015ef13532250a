"""Trained streams, the acoustic model, and the model that adds the words; storing them."""
