"""What a kernel tells its caller besides the result: progress, counters, and the techniques that it used."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.kernel.tuning import Technique


@dataclass
class Reporter:
    """Named after Hadoop's. The threads of a tile share one."""

    on_progress: Callable[[float], object] = lambda share: None  # gets each further share that is done
    counters: Counters = field(default_factory=Counter)
    techniques: Counter[Technique] = field(default_factory=Counter)  # how often each ran
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, uses: Array, counters: Mapping[RunCounter, int] | None = None) -> None:
        """Take over what one thread has noted, and clear its `uses`."""
        with self._lock:
            self.counters.update(counters)
            self.techniques.update({technique: int(uses[technique]) for technique in Technique})
        uses[:] = 0


def new_uses() -> Array:
    """One thread's count for each `Technique`. The spare half keeps other threads off its cache lines."""
    return np.zeros(2 * len(Technique), np.int64)
