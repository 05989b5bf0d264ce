"""Which things a person keeps together (Abdo, chapter 3)."""
