"""The one naive implementation that every engine is compared with: sets, and a loop over all pairs."""

import math
import re
from collections import Counter
from decimal import Decimal
from itertools import combinations, permutations
from statistics import fmean as mean

THREE_STEP = "l3", "local-path"
WEIGHTED = "weighted-cn", "weighted-adamic-adar", "weighted-resource-allocation", "weighted-jaccard", "cosine"


def id_order(node):
    text = str(node)
    return (0, int(text), "") if re.fullmatch("0|-?[1-9][0-9]*", text) else (1, 0, text)


class Oracle:
    def __init__(self, edges, kind="undirected", nodes=()):
        """An edge may have a weight as its third item."""
        self.weight = Counter()
        for u, v, weight in (edge for edge in edges if len(edge) == 3):
            self.weight[(v, u) if kind == "in" else (u, v)] += Decimal(weight)
        if kind == "undirected":
            self.weight |= Counter({(v, u): weight for (u, v), weight in self.weight.items()})  # the larger
        edges = [edge[:2] for edge in edges]
        arcs = {(v, u) if kind == "in" else (u, v) for u, v in edges if u != v or kind == "bipartite"}
        if kind == "undirected":
            arcs |= {(v, u) for u, v in arcs}
        self.nodes = sorted({node for edge in edges for node in edge} | set(nodes), key=id_order)
        self.neighbours = {node: set() for node in self.nodes}
        for u, v in arcs:
            self.neighbours[u].add(v)
        self.holders = {node: {u for u, v in arcs if v == node} for node in self.nodes}
        self.across = False  # whether a pair has an end on each side of a bipartite graph
        self.degree = Counter(v for _, v in arcs)  # as somebody's neighbour
        self.ordered = kind == "path"  # whether (x, y) differs from (y, x)
        self.as_target = self.holders if self.ordered else self.neighbours  # a pair's second end's neighbours
        if self.ordered:
            self.degree += Counter(u for u, _ in arcs)
        self.links = set() if kind == "bipartite" else {frozenset(arc) for arc in arcs}

    def common(self, x, y):
        return (
            self.neighbours.get(x, set()) & self.as_target.get(y, set())
            if x != y and not self.across
            else set()
        )

    def linked(self, x, y):
        if self.across or self.ordered:
            return int(y in self.neighbours.get(x, ()))
        return int(frozenset((x, y)) in self.links)

    def via(self, x, y, most):
        return sorted(self.common(x, y), key=lambda z: (self.degree[z], id_order(z)))[:most]

    def candidates(self):
        if self.across:
            return [(x, y) for x in self.sides[0] for y in self.sides[1]]
        return (permutations if self.ordered else combinations)(self.nodes, 2)

    def pairing_across(self, more=()):
        """`more` are pairs whose ends count as nodes of the two sides."""
        arcs = [(x, y) for x in self.nodes for y in self.neighbours[x]] + list(more)
        self.across, self.sides = True, [sorted({arc[end] for arc in arcs}, key=id_order) for end in (0, 1)]
        return self

    def three_steps(self, index, x, y):
        walks = [
            (u, v) for u in self.neighbours.get(x, ()) for v in self.holders[u] if y in self.neighbours[v]
        ]
        if x == y and not self.across:
            return 0
        if index == "l3":
            return sum(1 / Decimal(self.degree[u] * len(self.neighbours[v])).sqrt() for u, v in walks)
        return len(self.common(x, y)) + Decimal("0.01") * len(walks)

    def weighted(self, index, x, y):
        w, common = self.weight, self.common(x, y)
        if not common:
            return 0
        s = {z: sum(w[holder, z] for holder in self.holders[z]) for z in common}
        ours, theirs = ([w[node, z] for z in self.neighbours[node]] for node in (x, y))
        m, dot = sum(min(w[x, z], w[y, z]) for z in common), sum(w[x, z] * w[y, z] for z in common)
        formulas = {
            "weighted-cn": lambda: sum(w[x, z] + w[y, z] for z in common),
            "weighted-adamic-adar": lambda: sum((w[x, z] + w[y, z]) / (1 + s[z]).ln() for z in common),
            "weighted-resource-allocation": lambda: sum((w[x, z] + w[y, z]) / s[z] for z in common),
            "weighted-jaccard": lambda: m / (sum(ours) + sum(theirs) - m),
            "cosine": lambda: dot / (sum(a * a for a in ours) * sum(b * b for b in theirs)).sqrt(),
        }
        return formulas[index]()

    def pairs(self, bound):
        """Sorted rows of source, target, cn, linked."""
        rows = ((x, y, len(self.common(x, y)), self.linked(x, y)) for x, y in self.candidates())
        return sorted(row for row in rows if row[2] > bound)

    def score(self, index, x, y):
        """With 28 digits, rounded to 20, so that just the mathematically equal scores tie."""
        if index in THREE_STEP:
            return float(round(Decimal(self.three_steps(index, x, y)), 20))
        if index in WEIGHTED:
            return float(round(Decimal(self.weighted(index, x, y)), 20))
        degrees = [Decimal(self.degree[w]) for w in self.common(x, y)]
        cn, kx, ky = (
            Decimal(len(s)) for s in (degrees, self.neighbours.get(x, ()), self.as_target.get(y, ()))
        )
        if x == y or not kx * ky:
            return 0.0
        formulas = {
            "cn": lambda: cn,
            "jaccard": lambda: cn / len(self.neighbours[x] | self.as_target[y]),
            "salton": lambda: cn / (kx * ky).sqrt(),
            "sorensen": lambda: 2 * cn / (kx + ky),
            "hub-promoted": lambda: cn / min(kx, ky),
            "hub-depressed": lambda: cn / max(kx, ky),
            "leicht-holme-newman": lambda: cn / (kx * ky),
            "adamic-adar": lambda: sum(1 / k.ln() for k in degrees),
            "resource-allocation": lambda: sum(1 / k for k in degrees),
            "preferential-attachment": lambda: kx * ky,
        }
        return float(round(Decimal(formulas[index]()), 20))

    def ranked(self, bound, index, sources=None):
        """Unlinked pairs, best first. With `sources`, each of those nodes with all its partners."""
        rows = [(x, y, len(self.common(x, y))) for x, y in self.unlinked()]
        rows = [
            row for row in rows if (self.score(index, *row[:2]) if index in THREE_STEP else row[2] > bound)
        ]
        if sources is not None:
            rows += [] if self.across or self.ordered else [(y, x, cn) for x, y, cn in rows]
            rows = [row for row in rows if row[0] in sources]
        scored = [(x, y, self.score(index, x, y), cn) for x, y, cn in rows]
        return sorted(scored, key=lambda row: (-row[2], id_order(row[0]), id_order(row[1])))

    def predicted(
        self, bound, index, top_k=None, top=None, min_score=0, nodes=None, targets=None, exclude=()
    ):
        """The rows of `predict`, best first."""
        sources = self.nodes if top_k and nodes is None else nodes
        has_sides = self.ordered or self.across
        barred = {*exclude, *(pair[::-1] for pair in exclude if not self.across)}
        rows = [row for row in self.ranked(bound, index, sources) if row[:2] not in barred]
        rows = [row for row in rows if row[2] >= (min_score or 0)]
        if targets is not None:
            both_ends = sources is None and not has_sides
            rows = [row for row in rows if row[1] in targets and (row[0] in targets or not both_ends)]
        if top and not has_sides:  # a pair that was found from both ends comes once
            found = {row[:2] for row in rows}
            rows = [(x, y, *rest) for x, y, *rest in rows if (y, x) not in found or id_order(x) < id_order(y)]
        if top_k:
            rows = [row for at, row in enumerate(rows) if [r[0] for r in rows[:at]].count(row[0]) < top_k]
        return rows[:top]

    def unlinked(self):
        return [pair for pair in self.candidates() if not self.linked(*pair)]

    def standing(self, bound, index, x, y):
        """The score, with the pairs at or under the bound tied at the bottom."""
        ranks_all = bound == 0 and index in ("preferential-attachment", *THREE_STEP)
        return self.score(index, x, y) if ranks_all or len(self.common(x, y)) > bound else -math.inf

    def metrics(self, bound, index, probe, others=None, r=None, k=3):
        """Every probe link against every other pair, and each node's list against its probe links."""
        both_ways = {*probe, *(link[::-1] for link in probe if not self.across)}
        others = [pair for pair in self.unlinked() if pair not in both_ways] if others is None else others
        hits, misses = ([self.standing(bound, index, *pair) for pair in pairs] for pairs in (probe, others))
        scores = sorted(hits + misses, reverse=True)
        r = min(r or len(probe), len(scores))
        cut = scores[r - 1]
        places_left = r - sum(score > cut for score in scores)
        kth = sorted(misses)[-k] if len(misses) >= k else None
        wanted = Counter(x for x, _ in both_ways)
        ranked = self.ranked(bound, index, wanted)
        lists = {x: [row[:2] in both_ways for row in ranked if row[0] == x][:k] for x in wanted}
        return {
            "auc": mean((h > m) + (h == m) / 2 for h in hits for m in misses),
            "precision": (sum(h > cut for h in hits) + places_left * hits.count(cut) / scores.count(cut)) / r,
            "ap": mean(sum(s >= h for s in hits) / sum(s >= h for s in scores) for h in hits),
            f"hits@{k}": mean(kth is None or h > kth for h in hits),
            "mrr": mean(1 / (1 + sum(m > h for m in misses) + misses.count(h) / 2) for h in hits),
            f"recall@{k}": mean(sum(lists[x]) / wanted[x] for x in wanted),
            f"ndcg@{k}": mean(gain(lists[x]) / gain([1] * min(k, wanted[x])) for x in wanted),
        }


def gain(hits):
    return sum(hit / math.log2(rank + 1) for rank, hit in enumerate(hits, 1))
