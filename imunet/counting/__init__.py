"""Repetition counters. Each takes the `Recording` of one set and returns a `Count`."""
