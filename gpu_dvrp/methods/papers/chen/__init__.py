"""The adaptive large neighbourhood search of Chen et al."""
