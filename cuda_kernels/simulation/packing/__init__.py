"""Write a day's decision as a `Problem` for a search, and take its plan back."""
