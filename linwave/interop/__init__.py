"""Features, likelihoods and models for other toolkits."""
