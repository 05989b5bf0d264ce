"""What actions do, in symbols, and what a rule asks for."""
