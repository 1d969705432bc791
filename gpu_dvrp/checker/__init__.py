"""The checker, which shares no logic with the code that plans."""
