"""Frames to scenes, and recordings to demonstrations, with no models of objects."""
