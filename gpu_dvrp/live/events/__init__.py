"""Reading events, and what each kind of event does."""
