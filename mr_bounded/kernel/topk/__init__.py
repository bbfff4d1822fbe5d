"""The best pairs under an index, found without scoring the others."""
