"""The four steps as one job, so that one cluster runs them all."""

from mr_bounded.steps.count import Count
from mr_bounded.steps.filter import Filter
from mr_bounded.steps.group import Group
from mr_bounded.steps.invert import Invert
from mr_bounded.steps.runtime.job import Job


class Bounded(Job):
    PHASES = Filter.PHASES + Invert.PHASES + Group.PHASES + Count.PHASES


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Bounded)
