"""Studies over many days: batches, generated instances, statistics and dynamic measures."""
