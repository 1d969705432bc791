"""The five papers' experiments, beside their published figures."""
