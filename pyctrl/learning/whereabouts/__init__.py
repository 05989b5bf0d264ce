"""Where an item is likely to be, from sparse looks (Toris, chapter 7)."""
