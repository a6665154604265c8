"""The data-set layout, splits by subject, and importers."""
