"""Sweeping: strokes with a held tool, chosen for the least time."""
