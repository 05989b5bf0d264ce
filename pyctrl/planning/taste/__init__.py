"""Which container each thing goes into, by a person's taste."""
