"""The steps as RDD operations."""
