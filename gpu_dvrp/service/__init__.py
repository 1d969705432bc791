"""The HTTP service in front of a live day."""
