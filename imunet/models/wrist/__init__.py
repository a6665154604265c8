"""The classifier of the shipped model, which infers how the watch is worn."""
