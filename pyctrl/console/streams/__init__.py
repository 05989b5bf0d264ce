"""The live view: what the robot sees, over a thin link."""
