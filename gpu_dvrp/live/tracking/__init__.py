"""What is known of orders and vehicles: the stored records, and the state that follows."""
