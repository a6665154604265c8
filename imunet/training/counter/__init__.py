"""Training the counting head from per-set counts."""
