"""Each command, as queries put to an engine."""
