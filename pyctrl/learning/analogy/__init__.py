"""Relations that carry over to new pairs of objects (Abdo 6)."""
