"""The one builder, the blocks that it makes, and their sizing."""
