"""How a counting task on Spark gets its blocks.

They come as the task's input: one stream of lines, a block after another. The task wants files, since it
reads some blocks several times. So the stream is written to the executor's local disk as far as the task has
asked, and a block's file goes once it has been used. Spark promises no order, so a block that comes early
waits there.
"""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Self

from mr_bounded.engines.cluster.task_stores import executor_folder
from mr_bounded.steps.runtime import records
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.plan import Plan


def reading_order(task: CountingTask, plan: Plan) -> tuple[range, list[int]]:
    """The blocks that a task keeps at hand throughout, and then those that it reads once, in turn."""
    kept = task.targets if len(task.targets) <= plan.held_blocks else task.sources
    return kept, sorted(task.blocks - set(kept))


class BlockSpool:
    def __init__(self, lines: Iterator[bytes], kept: Collection[int]) -> None:
        data = (line for line in lines if records.read_header(line)[0]["kind"] not in records.NOTES)
        self._coming, self._kept, self._arrived = groupby(data, records.decode_key), kept, set[int]()
        self._folder = tempfile.TemporaryDirectory(prefix="mr-bounded-", dir=executor_folder())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._folder.cleanup()

    @contextmanager
    def open(self, blocks: range) -> Iterator[Sequence[Path]]:
        """The files of these blocks. An empty block has none."""
        while not self._arrived.issuperset(blocks) and (following := next(self._coming, None)):
            block, lines = following
            with self._file(block).open("xb") as sink:
                sink.writelines(line + b"\n" for line in lines)
            self._arrived.add(block)
        present = [block for block in blocks if block in self._arrived]
        yield [self._file(block) for block in present]
        for block in present:
            if block not in self._kept:
                self._file(block).unlink()

    def _file(self, block: int) -> Path:
        return Path(self._folder.name, f"block-{block}")
