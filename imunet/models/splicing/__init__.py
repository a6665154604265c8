"""Training examples with known repetitions, spliced from sets of which only the count is known."""
