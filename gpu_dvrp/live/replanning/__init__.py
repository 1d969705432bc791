"""Making the plan fit again after an event."""
