"""The counting head, which counts a set of any exercise, given its start and end."""
