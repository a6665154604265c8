"""Files to `Recording`: sources, tables, tracks, and then one even grid in SI units."""
