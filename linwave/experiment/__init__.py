"""A recipe's stages."""
