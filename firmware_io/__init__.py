"""Devices behind small interfaces. Everything here is in metres, radians and seconds."""
