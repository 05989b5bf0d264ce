"""The twin: a simulated cell behind the device interfaces, with a teacher and a judge."""
