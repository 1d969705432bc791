"""From values to the orders and vehicles of a day."""
