"""Pure array functions. Time is the first axis throughout."""
