"""The last stage: tracks to one `Recording` on an even time grid."""
