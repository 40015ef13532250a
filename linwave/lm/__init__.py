"""N-gram models and grammars: which word may follow which."""
