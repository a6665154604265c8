"""Teaching a model more exercises from a set or two of each, without training."""
