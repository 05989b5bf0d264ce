"""Rules: learning them, asking for them, and acting on them."""
