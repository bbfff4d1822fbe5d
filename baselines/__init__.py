"""The paper's Appendix A: the two MapReduce algorithms that its own improves on.

Both go through every wedge, and apply L only at the end. So that a comparison is one of algorithms, they run
on the main job's machinery: its reader, its shuffle of records in batches, and loops that are compiled or
NumPy's. `adjacency.py` is their first job, `groups.py` feeds their mappers, and `scores.py` is their reducer.
"""
