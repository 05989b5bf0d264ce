"""Wiring: joins the stages into what the commands and the Python API offer."""
