"""The constraints of the rich route model, a file for each."""
