"""Results for people: tables, pictures and the replay page."""
