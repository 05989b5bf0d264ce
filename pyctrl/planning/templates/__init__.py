"""Chooses an expert template at each use, and states its goal for the search."""
