"""The indices of longer paths, which spread from a source through the whole graph.

`sums.py` scores pairs by l3, local-path, katz and rooted-pagerank, all through the loop in `rounds.py`.
`distances.py` has the same two calls for shortest-path.
"""
