"""The web console: a page, its routes and its streams, in front of the station."""
