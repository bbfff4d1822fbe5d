"""What the graph has on nodes that the user names, and the warnings about those that it does not have."""

from contextlib import suppress

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import warn
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.holdout import Holdout
from mr_bounded.queries.given import EVERY_NODE
from mr_bounded.queries.neighbours import Degrees, Neighbours

UNKNOWN = -1  # in place of a degree
_QUICK_JOB = 1 << 21  # neighbour-list entries, which MapReduce on this machine goes through in seconds


def degrees(engine: Engine, names: pa.Array, holdout: Holdout | None = None) -> Array:
    """Each name's degree, or UNKNOWN."""
    found = np.full(len(names), UNKNOWN)
    for rows in engine.run(Degrees(EVERY_NODE, names), holdout):
        found[to_numpy(rows["row"])] = to_numpy(rows["degree"])
    return found


def neighbours(engine: Engine, name: pa.Array) -> pa.Array:
    """Of one node, in id order. There are none if it is unknown."""
    lists = [one_chunk(rows["target"]) for rows in engine.run(Neighbours(EVERY_NODE, name))]
    return in_id_order(ids.number(lists)[0])


def in_id_order(names: pa.Array) -> pa.Array:
    return ids.take(names, np.argsort(ids.order(names)))


def warn_of_unknown_nodes(
    engine: Engine, names: pa.Array, whose: str, effect: str, holdout: Holdout | None = None
) -> None:
    """Say which of these distinct names the latest query did not find, and what `effect` that has.

    A query finds only the nodes whose degree is above its bound, so some that it missed may be in the graph.
    """
    run, runner = engine.last, engine.settings.runner
    missed = len(names) - run.counters[RunCounter.NODES_FOUND]
    if missed <= 0:
        return

    def report(count: int, what: str, example: int | None) -> None:
        such_as = "" if example is None else f", such as {_shown(engine, names, example)}"
        warn(f"{count:,} of the {len(names):,} nodes in {whose} {what}{such_as}; {effect}")

    too_few = "have no neighbour" if run.lower_bound == 0 else "have at most L neighbours"
    is_quick = runner in ("inline", "local") and run.counters[RunCounter.ARCS] < _QUICK_JOB
    if runner != "memory" and not is_quick:  # telling which they are would take a second long job
        what = "are not in the graph" + f", or {too_few}" * (run.lower_bound >= 0)
        report(missed, what, 0 if missed == len(names) else None)
        return
    found = degrees(engine, names, holdout)
    engine.last = run
    unknown, low = np.flatnonzero(found == UNKNOWN), np.flatnonzero((found >= 0) & (found <= run.lower_bound))
    if len(unknown) == len(names):  # most likely, they are written in another way there
        theirs, ours = _shown(engine, names, 0), engine.source.an_id()
        contrast = f", and it has {ours!r}" if ours is not None and repr(ours) != theirs else ""
        warn(f"no id of {whose} is in the graph: they have ids such as {theirs}{contrast}")
    elif len(unknown):
        report(len(unknown), "are not in the graph", unknown[0])
    if len(low):
        report(len(low), too_few, low[0])


def _shown(engine: Engine, names: pa.Array, place: int) -> str:
    """As the caller wrote it."""
    name = pa.chunked_array([names[place : place + 1]])
    with suppress(pa.ArrowInvalid):  # it is not of the type that the graph's names have
        name = engine.source.to_caller(name)
    return repr(str(name[0].as_py()))
