"""Expert templates (Abdo 4.2): general kinds of placing, and which of them fit a skill."""
