"""Files to `Recording`, in four stages that each import only from the one before: tables, tracks, physics, grid."""
