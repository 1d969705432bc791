"""Distance and duration matrices, and the rows in them of orders and depots."""
