"""The one process that owns the devices: its state, its jobs, its buttons and its socket."""
