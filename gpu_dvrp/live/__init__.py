"""A day that is really happening: events in, answers out, and a journal to resume from."""
