"""Read a study, cut it into shards, solve them and store the results."""
