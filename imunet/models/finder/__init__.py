"""The finder, which finds and counts sets of any exercise as the samples come in."""
