"""What is kept: skills and runs in SQLite, recordings as MCAP."""
