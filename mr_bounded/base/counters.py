"""What a run counts as it goes, in the sense of Hadoop's counters. The summary is made from them."""

from collections import Counter
from enum import StrEnum


class RunCounter(StrEnum):
    """Each adds up over threads, tiles and tasks. Step records store the values, so never change one."""

    # The graph.
    ROWS = "rows"  # of the input, with repeats and self-loops
    SELF_LOOPS = "self_loops"
    NODES = "nodes"
    ARCS = "arcs"  # entries of the adjacency lists, so two for each undirected edge
    LINK_ENDS = "link_ends"  # two for each linked pair
    WEDGES = "work"  # paths x - w - y, each of which costs the plain algorithm one addition

    # What Lemma 1 leaves: the nodes with more than L neighbours.
    SURVIVORS = "survivors"
    SURVIVING_ARCS = "surviving_arcs"
    SURVIVING_WEDGES = "surviving_work"
    LISTS = "lists"  # that hold a survivor

    # What Lemma 2 leaves: the nodes with more than L accompanied groups.
    WITH_GROUPS = "with_groups"  # nodes with at least one
    WITH_MANY_GROUPS = "with_many_groups"
    EXAMINED_WEDGES = "examined"

    # The result.
    TILES = "tiles"
    PAIRS = "pairs"  # absent if the query did not see every pair above L
    LINKED = "linked"
    NODES_FOUND = "nodes_found"  # of those that the query names
    SIDE_BYTES = "side bytes"  # of blocks, read by the counting tasks


Counters = Counter[RunCounter]
