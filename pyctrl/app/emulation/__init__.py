"""A cell with the twin behind the wire protocols, in real time and in a process of its own."""
