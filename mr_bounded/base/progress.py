"""Time the phases of a run, and show them as bars on a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

Advance = Callable[[float], object]


@dataclass
class Progress:
    bars: bool = False
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def phase(self, name: str, total: float | None = 1.0) -> Iterator[Advance]:
        """Gives a function to report steps towards `total` to."""
        start = time.perf_counter()
        try:
            if not self.bars:
                yield lambda step: None
                return
            from tqdm import tqdm

            shape = "{desc:>7} " + (
                "{percentage:3.0f}%|{bar:40}| {elapsed}<{remaining}" if total else "{elapsed}"
            )
            with tqdm(desc=name, total=total, bar_format=shape, leave=False, file=sys.stderr) as bar:
                yield lambda step: bar.update(min(step, total - bar.n) if total else step)
        finally:
            self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start
