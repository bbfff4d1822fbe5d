"""`-r spark`: the same steps, blocks and kernel as on MapReduce, run as RDD operations."""
