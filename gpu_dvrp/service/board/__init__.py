"""The pages of the service: the board, the driver's view and the customer's page."""
