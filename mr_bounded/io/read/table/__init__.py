"""Recognising a table, and parsing its rows."""
