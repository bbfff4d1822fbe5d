"""Every pair with more than L common neighbours: the paper's Steps 3 and 4.

The paper counts, for each source x, how often each partner y is in x's *accompanied groups*: the members of
x's lists that come before x. That count is the pair's number of common neighbours.

Read `groups.py` (Step 3), then `sources.py` (Step 4, with Lemma 2). For each source, `plan.py` chooses
between `dense.py` and `sparse.py`, and how much to leave to the prefix filter. `driver.py` runs the threads.
"""
