"""The best pairs under an index, found without scoring the others.

A search keeps a *threshold*: the K-th best score so far, or the least score that was asked for. It does only
the work that can reach it. A score follows from the two degrees and the pair's *overlap*: the number of its
common neighbours or, for a sum such as Adamic-Adar, the total of their *contributions*.

| file | job | from |
| --- | --- | --- |
| `sources.py` | the search for one source. Start here | |
| `length_filter.py` | which degrees can reach the threshold | AllPairs |
| `maxscore.py`, `accumulator.py` | candidates, from the essential lists only | MaxScore |
| `dense.py` | candidates, where nearly all lists are essential | |
| `hubs.py` | what is known of the longest lists beforehand | |
| `early_stop.py` | a hub's members, best first, up to the first that loses | |
| `tie_break.py` | partners that tie, and lose by their id | |
| `verify.py` | the candidates' exact scores, and the heap | AllPairs |
| `weighted.py` | candidates under edge weights, which no degree bounds | |
| `workspace.py`, `driver.py` | the shared records, and the threads | |

AllPairs is by Bayardo, Ma and Srikant (2007), and MaxScore by Turtle and Flood (1995).
"""
