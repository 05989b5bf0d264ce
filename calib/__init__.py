"""Calibration as pure functions: measurements in, transforms and their errors out."""
