"""What every model shares: declarations, checked batches of scenarios, ids and result tables."""
