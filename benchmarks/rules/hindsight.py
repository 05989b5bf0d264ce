"""The least that clearing a table can cost, for one who knows all that is to come."""

import heapq
from collections.abc import Sequence
from functools import cache

from pyctrl.sim.service import NO_ROOM, TALLEST, Beat, Game, Table


def least_cost(game: Game, beats: Sequence[Beat]) -> int:
    """A* from an empty table. Its bound is the same game without kinds, which allows more."""
    spare = [p for p in range(game.places) if p != game.take_from and p not in game.bring_to]

    @cache
    def bound(step: int, ready: int, others: int) -> int:
        if step == len(beats):
            return 0
        beat, costs = beats[step], []
        for moved in (-1, 0, 1):
            now, rest = ready + moved, others - moved
            if not (0 <= now <= TALLEST and rest >= 0):
                continue
            for left in {now, now * (not beat.takes)}:
                comes = beat.brings is not None
                costs.append(left + rest + comes + bound(step + 1, left, rest + comes))
                if comes and (rest >= len(game.bring_to) or left + rest >= min(game.stock)):
                    costs.append(left + rest + NO_ROOM + bound(step + 1, left, rest))
        return min(costs)

    def tidied(table: Table) -> Table:
        """The spare places are all alike."""
        piles = dict(zip(spare, sorted(table[p] for p in spare), strict=True))
        return tuple(piles.get(p, pile) for p, pile in enumerate(table))

    queue: list[tuple[int, int, int, Table]] = [(0, 0, 0, ((),) * game.places)]
    least: dict[tuple[int, Table], int] = {}
    while True:
        _, back, cost, table = heapq.heappop(queue)
        if (step := -back) == len(beats):
            return cost
        if cost > least.get((step, table), cost):
            continue
        for put in (None, *game.puts(table)):
            after, more = game.serve(game.put(table, put), beats[step])
            key, total = (step + 1, after := tidied(after)), cost + more
            if total < least.get(key, total + 1):
                least[key], ready = total, len(after[game.take_from])
                ahead = bound(step + 1, ready, sum(map(len, after)) - ready)
                heapq.heappush(queue, (total + ahead, back - 1, total, after))
