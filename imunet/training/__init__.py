"""Configs, batches, and the Lightning modules that learn from them."""
