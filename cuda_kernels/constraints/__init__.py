"""The constraints of real fleets, a file each. `book.py` puts the same questions to them all."""
