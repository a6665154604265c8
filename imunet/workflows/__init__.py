"""The public functions. Each joins the folders above it into one job."""
