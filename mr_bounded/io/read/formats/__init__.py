"""The file formats, one a module, and telling them apart."""
