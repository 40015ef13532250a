"""Training Gaussian mixtures: monophones, then tied triphones."""
