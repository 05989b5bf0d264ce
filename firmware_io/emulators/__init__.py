"""The devices' side of each wire protocol, on loopback, for the vendors' own clients to talk to."""
