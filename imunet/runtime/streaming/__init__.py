"""Live analysis, whose finished sets equal those found in the whole recording."""
