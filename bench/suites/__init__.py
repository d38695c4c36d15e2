"""Each suite yields tables, by name. One whose name marks a place in the docs is also written there."""
