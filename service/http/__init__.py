"""What every route shares: bodies, headers, errors, replies, the guard and metrics."""
