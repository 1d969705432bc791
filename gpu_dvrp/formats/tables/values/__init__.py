"""From cells to times, amounts and positions."""
