"""Learning from many teachers, of whom some are careless (Toris 5 and 6)."""
