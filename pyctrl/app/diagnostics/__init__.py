"""What someone at an SSH terminal can learn of the robot, and take away to study."""
