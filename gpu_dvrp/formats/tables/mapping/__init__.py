"""Which field each column holds."""
