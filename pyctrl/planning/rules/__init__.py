"""Chooses actions by what is known of them, and asks for what is not."""
