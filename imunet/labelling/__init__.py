"""Drafting the sets of raw recordings, and a local page on which a person corrects them."""
