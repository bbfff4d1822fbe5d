"""What the graph has on nodes that the user names, and the warnings about those that it does not have."""

import warnings
from contextlib import suppress

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import warn
from mr_bounded.engines.engine import Engine
from mr_bounded.graph import splitting
from mr_bounded.graph.holdout import Holdout
from mr_bounded.io.source import Source
from mr_bounded.queries.given import EVERY_NODE
from mr_bounded.queries.neighbours import Degrees, Neighbours

UNKNOWN = -1  # in place of a degree
_QUICK_JOB = 1 << 21  # neighbour-list entries, which MapReduce on this machine goes through in seconds
_SAMPLED_PAIRS = 256  # of the excluded ones: enough to tell whether their ids are written as the graph's are


def as_sources(engine: Engine, names: pa.Array) -> pa.Array:
    """The ids that these nodes have as the first end of a pair. They differ only with --direction path."""
    return splitting.source_copies(names) if engine.kind == "path" else names


def degrees(engine: Engine, names: pa.Array, holdout: Holdout | None = None) -> Array:
    """Each name's degree, or UNKNOWN."""
    found = np.full(len(names), UNKNOWN)
    for rows in engine.run(Degrees(EVERY_NODE, names), holdout):
        found[to_numpy(rows["row"])] = to_numpy(rows["degree"])
    return found


def common_neighbours(engine: Engine, names: pa.Array) -> pa.Array:
    """The neighbours that all these distinct nodes have, in id order. An unknown node has none."""
    lists = [one_chunk(rows["target"]) for rows in engine.run(Neighbours(EVERY_NODE, names))]
    found, numbers = ids.number(lists)
    holders = np.bincount(np.concatenate([np.empty(0, np.int64), *numbers]))
    return in_id_order(ids.take(found, np.flatnonzero(holders == len(names))))


def in_id_order(names: pa.Array) -> pa.Array:
    return ids.take(names, np.argsort(ids.order(names)))


def warn_of_unknown_nodes(
    engine: Engine, names: pa.Array, whose: str, effect: str, holdout: Holdout | None = None
) -> None:
    """Say which of these distinct names the latest query did not find, and what `effect` that has.

    A query finds only the nodes whose degree is above its bound, so some that it missed may be in the graph.
    """
    bound, missed = engine.last.lower_bound, len(names) - engine.last.counters[RunCounter.NODES_FOUND]
    if missed <= 0:
        return
    too_few = "have no neighbour" if bound == 0 else "have at most L neighbours"
    if not _can_look_up(engine):
        what = "are not in the graph" + f", or {too_few}" * (bound >= 0)
        _report(engine, names, whose, missed, what, 0 if missed == len(names) else None, effect)
        return
    found = _looked_up(engine, names, holdout)
    _report_unknown(engine, names, found, whose, effect)
    if len(low := np.flatnonzero((found >= 0) & (found <= bound))):
        _report(engine, names, whose, len(low), too_few, low[0], effect)


def warn_of_unknown_choices(
    engine: Engine, nodes: pa.Array | None, targets: pa.Array | None, exclude: Source | None
) -> None:
    """After a prediction. Some excluded pairs may well have unknown ends, but hardly all of them."""
    if nodes is not None:
        warn_of_unknown_nodes(engine, ids.number([nodes])[0], "the nodes", "they get no predictions")
    if not _can_look_up(engine):
        return
    if targets is not None:
        names = ids.number([targets])[0]
        _report_unknown(engine, names, _looked_up(engine, names), "the targets", "they are never suggested")
    if exclude is not None and exclude.size and not exclude.uris:
        with warnings.catch_warnings(action="ignore"):  # the run has given them
            first = next(exclude.batches(), None)
        names = ids.number([ends[:_SAMPLED_PAIRS] for ends in first[:2]] if first else [])[0]
        if len(names) and np.all(_looked_up(engine, names) == UNKNOWN):
            _report_other_spelling(engine, names, "the first excluded pairs")


def _can_look_up(engine: Engine) -> bool:
    """Whether a second query is quick. On a cluster it would be a second long job."""
    runner, entries = engine.settings.runner, engine.last.counters[RunCounter.ARCS]
    return runner == "memory" or (runner in ("inline", "local") and entries < _QUICK_JOB)


def _looked_up(engine: Engine, names: pa.Array, holdout: Holdout | None = None) -> Array:
    """The degrees, by a query that leaves no trace in the summary."""
    run = engine.last
    found = degrees(engine, as_sources(engine, names), holdout)
    engine.last = run
    return found


def _report_unknown(engine: Engine, names: pa.Array, found: Array, whose: str, effect: str) -> None:
    unknown = np.flatnonzero(found == UNKNOWN)
    if 0 < len(unknown) < len(names):
        _report(engine, names, whose, len(unknown), "are not in the graph", unknown[0], effect)
    elif len(unknown):
        _report_other_spelling(engine, names, whose)


def _report_other_spelling(engine: Engine, names: pa.Array, whose: str) -> None:
    """If no name is known, they are most likely written in another way than the graph's."""
    theirs, ours = _shown(engine, names, 0), engine.source.an_id()
    contrast = f", and it has {ours!r}" if ours is not None and repr(ours) != theirs else ""
    warn(f"no id of {whose} is in the graph: they have ids such as {theirs}{contrast}")


def _report(
    engine: Engine, names: pa.Array, whose: str, count: int, what: str, example: int | None, effect: str
) -> None:
    such_as = "" if example is None else f", such as {_shown(engine, names, example)}"
    warn(f"{count:,} of the {len(names):,} nodes in {whose} {what}{such_as}; {effect}")


def _shown(engine: Engine, names: pa.Array, place: int) -> str:
    """As the caller wrote it."""
    name = pa.chunked_array([names[place : place + 1]])
    with suppress(pa.ArrowInvalid):  # it is not of the type that the graph's names have
        name = engine.source.to_caller(name)
    return repr(str(name[0].as_py()))
