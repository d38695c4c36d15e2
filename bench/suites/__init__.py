"""Each suite yields tables, by the names of their marks in the docs."""
