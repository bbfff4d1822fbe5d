"""From a name to bytes, and from bytes to lines of UTF-8."""
