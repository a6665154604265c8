"""Scores on people a model has not seen."""
