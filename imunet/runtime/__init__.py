"""Running an exported model. Nothing here needs torch."""
