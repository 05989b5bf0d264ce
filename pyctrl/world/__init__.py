"""The nouns: frames, scenes, demonstrations, plans, the robot, and their file forms."""
