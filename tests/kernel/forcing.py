"""Run queries with a tuning that forces some of the kernel's techniques, and check that those ran."""

from collections import Counter
from dataclasses import dataclass, field

from mr_bounded.graph import build
from mr_bounded.graph.view import View
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.kernel.reporter import Reporter
from mr_bounded.kernel.tuning import Tuning
from mr_bounded.queries.tile import Tile


@dataclass
class Forced:
    tuning: Tuning = field(default_factory=Tuning)
    runs: tuple = ()  # the techniques that have to run
    never: tuple = ()  # and those that must not
    reporter: Reporter = field(default_factory=Reporter)

    def __call__(self, edges, kind, query, threads=2):
        batches = map(View(kind).arcs, open_source(edges, ReadOptions()).batches())
        survivors = build.build(batches, kind, threads, Counter()).above(query.lower_bound)
        return query.answer(
            Tile.whole(survivors, threads=threads, tuning=self.tuning, reporter=self.reporter)
        )

    def __enter__(self):
        self.reporter = Reporter()
        return self

    def __exit__(self, error, *_):
        ran = {technique for technique, uses in self.reporter.techniques.items() if uses}
        assert error or (ran >= set(self.runs) and ran.isdisjoint(self.never)), ran
