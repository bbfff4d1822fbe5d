"""From a Python object to columns, by the object's shape."""
