"""A skill and a scene to a plan."""
