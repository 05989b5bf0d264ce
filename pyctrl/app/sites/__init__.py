"""Where the devices are: in the twin, or at the ends of real cables."""
