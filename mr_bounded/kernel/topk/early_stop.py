"""Take a hub's members best first, and stop at the first that loses.

In comes a source whose shortest remaining list is a hub's. Out go that list's winners, straight to the heap.
A partner that has not been met yet shares only hubs with the source. Thousands of them may tie, differing
only by id, so no threshold turns them away. But `hubs.py` has each degree class in id order, and once a
member would lose even with all the remaining lists, so would the rest of its class. So one hub that is linked
to every node costs each source about K members, not all of them.
"""

from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import partner_limit
from mr_bounded.kernel.primitives.csr import between, row
from mr_bounded.kernel.primitives.heap import takes
from mr_bounded.kernel.topk.length_filter import class_of, score_of
from mr_bounded.kernel.topk.verify import entry_of, offer_partner, shared_with
from mr_bounded.kernel.topk.workspace import TopKProblem, TopKWorkspace, max_overlap
from mr_bounded.kernel.tuning import Technique

# Of the cost of reading the list. With other hubs remaining, a bound may be loose, and this may fail.
_SHARE_TO_RISK = 1 / 8


@inlined
def take_best_first(problem: TopKProblem, work: TopKWorkspace) -> bool:
    """Returns whether the list is finished. It gives up, having done a part, if reading it is cheaper."""
    search, classes, heap, (words, layout) = work.search, problem.classes, work.heap, work.accumulator
    w, is_last = row(problem.join.rows, search.x)[search.remaining - 1], search.remaining == 1
    if w >= len(problem.hubs.by_id.offsets) - 1:
        return False
    ys, class_cost = row(problem.hubs.by_id, w), problem.costs.verify
    share, member_cost = (1.0, 0.0) if is_last else (_SHARE_TO_RISK, problem.costs.verify)
    if len(ys) * share - class_cost < member_cost * min(len(heap.scores) - heap.size[0], len(ys)):
        return False  # just filling the heap would cost more

    ys = between(ys, classes.starts[search.first_class], classes.starts[search.last_class])
    overlap = max_overlap(problem.contributions, work.prefix_sums, search.remaining)
    limit, budget, previous_bound = partner_limit(problem.join, search.x), len(ys) * share, 0.0
    while len(ys):  # a class at a time, from the end whose degrees score better
        taken = class_of(classes, ys[0 if classes.prefers_high_degree else len(ys) - 1])
        members = between(ys, classes.starts[taken], classes.starts[taken + 1])
        ys = ys[len(members) :] if classes.prefers_high_degree else ys[: len(ys) - len(members)]
        upper_bound, budget = score_of(classes, overlap, search.kx, members[0]), budget - class_cost
        if upper_bound < min(search.threshold, previous_bound):  # past the peak, so all further classes lose
            break
        previous_bound = upper_bound
        for y in members:
            if upper_bound < search.threshold or not takes(
                heap, entry_of(problem, search.x, y, upper_bound, 0)
            ):
                break
            if budget < 0:
                return False
            budget -= 1
            if y < limit and words[y] < layout.done:
                cn, shared = (1, overlap) if is_last else shared_with(problem, work, search.remaining, y)
                offer_partner(problem, work, y, cn, shared)
                words[y] = layout.done
                budget -= member_cost
    work.uses[Technique.EARLY_STOP.value] += 1
    search.remaining -= 1
    return True
