"""The `pyctrl` command."""
