"""The papers' other studies: phone classification, and the geometry of phones."""
