"""The compiled algorithms. Arrays go in and come out; ids, files and clusters are for other layers.

| where | what it finds |
| --- | --- |
| `count/` | every pair with more than L common neighbours: the paper's Steps 3 and 4 |
| `topk/` | the best pairs under an index, without scoring the rest |
| `intersect.py`, `intersect_weighted.py` | the scores of pairs that are already chosen |
| `histogram.py` | how many pairs have each score, for curves and metrics |
| `paths/` | indices of paths longer than two edges |
| `primitives/` | sorted lists, heaps, bitmaps, hashing and vector instructions |

All of them use the words of `join.py`: a source x, a partner y and their common neighbour w.

Compiled functions cannot allocate, so each thread passes them a *workspace*. Nothing checks bounds. An index
is often cast to `np.uint64`, which spares it Numba's test for a negative one.
"""
