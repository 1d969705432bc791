"""The working day: who knows what when, what is committed, and whether a result keeps the rules."""
