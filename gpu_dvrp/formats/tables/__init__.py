"""Orders and vehicles from tables, as people keep them."""
