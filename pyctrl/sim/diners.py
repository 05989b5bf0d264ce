"""People who bring tableware and take piles away, a beat each time that the arm rests for them."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator

from pyctrl.sim.layout import PLACING_M, WORKSPACE_M
from pyctrl.sim.service import Beat, Game, Put, Table, schedule
from pyctrl.sim.teacher import Teacher
from pyctrl.sim.twin import Twin
from pyctrl.world.geometry import Array, pose, yaw

_SIGN_M = 0.05  # From the edge of its card.
_REACH_M = np.array([0.6, 0, 0.15])
_PALM_M = 0.04
_STOW_S = 0.5
_UPRIGHT_RAD = np.radians(10)


class Diners(Teacher):
    """Their schedule does not depend on the robot. It starts anew, otherwise, when it runs out."""

    def __init__(self, twin: Twin, rng: Generator) -> None:
        assert twin.task.diners
        self._service, self._draws = twin.task.diners, rng.spawn(1)[0]
        super().__init__(twin, rng)
        self._cards = [step.move for step in twin.task.start]
        self._stock = [
            name for name in twin.props if name not in self._cards
        ]  # Longest away first.
        shapes = {n: twin.props[n].shape for n in self._stock if n != self._service.sign}
        widths_m = sorted({min(shape.size_m[:2]) for shape in shapes.values()}, reverse=True)
        self._kinds = {n: widths_m.index(min(shape.size_m[:2])) for n, shape in shapes.items()}
        self._stowed_s = 0.0
        self.game = Game(
            len(self._cards),
            tuple(map(self._cards.index, self._service.bring_to)),
            self._cards.index(self._service.take_from),
            tuple(np.bincount(list(self._kinds.values())).tolist()),
        )
        self.schedule: list[Beat] = []
        self.costs: list[int] = []  # One for each beat so far.
        self.turned_away = 0
        self.fallen: set[str] = set()
        self._extend()

    def _tick(self) -> None:
        """What is away falls freely, far off: at rest on the floor it would slow the physics."""
        super()._tick()
        if self._twin.time_s >= self._stowed_s + _STOW_S:
            self._stowed_s = self._twin.time_s
            for number, name in enumerate(self._stock):
                self._twin.put(name, pose((-20, number, 5)))

    def _extend(self) -> None:
        s = self._service
        self.schedule += schedule(s.beats, s.things, s.pickups, len(self.game.stock), self._draws)

    def piles(self) -> list[list[str]]:
        """What truly stands on each card, from the bottom up. Anything else has fallen."""
        twin, piles = self._twin, [list[str]() for _ in self._cards]
        centres = np.array([twin.pose(card)[:2, 3] for card in self._cards])
        tops_m = np.zeros(len(centres))
        out = {name: twin.pose(name) for name in self._kinds if name not in self._stock}
        for name, T in sorted(out.items(), key=lambda item: item[1][2, 3]):
            off_m, height_m = np.abs(centres - T[:2, 3]).max(axis=1), self._height_m(name)
            place = int(off_m.argmin())
            on_card = off_m[place] < twin.props[self._cards[place]].shape.size_m[0] / 2
            rests = abs(T[2, 3] - height_m / 2 - tops_m[place]) < height_m / 3
            if not (on_card and rests and T[2, 2] > np.cos(_UPRIGHT_RAD)):
                self.fallen.add(name)
            if on_card:
                piles[place].append(name)
                tops_m[place] = T[2, 3] + height_m / 2
        return piles

    def table(self) -> Table:
        return tuple(tuple(self._kinds[name] for name in pile) for pile in self.piles())

    def beat(self) -> None:
        if self.is_busy:
            return
        if len(self.costs) == len(self.schedule):
            self._extend()
        beat, piles, table = self.schedule[len(self.costs)], self.piles(), self.table()
        after, cost = self.game.serve(table, beat)
        self.turned_away += cost > sum(map(len, after))
        strays = len(self._kinds.keys() - {*self._stock}) - sum(map(len, piles))
        self.costs.append(cost + strays)
        taken = piles[self.game.take_from] if self.game.takes(table, beat) else []
        brought = next((i for i, pile in enumerate(after) if len(pile) > len(table[i])), None)
        self._script = self._serve(beat, taken, brought)

    def show(self) -> Put | None:
        """The teacher makes the move that they would, unless they would wait."""
        piles, put = self.piles(), self.game.advice(self.table())
        if put:
            name, base = piles[put[0]][-1], [self._cards[put[1]], *piles[put[1]]][-1]
            self.make([(name, self._on(name, base))])
        return put

    def _height_m(self, name: str) -> float:
        return self._twin.props[name].shape.size_m[2]

    def _on(self, name: str, base: str) -> Array:
        rise_m = (self._height_m(name) + self._height_m(base)) / 2
        off_m = np.r_[self._rng.normal(0, PLACING_M / 1.5, 2), rise_m]
        return pose(self._twin.pose(base)[:3, 3] + off_m, yaw(self._rng.uniform(-np.pi, np.pi)))

    def _by_hand(self, poses: dict[str, Array], bringing: bool) -> Iterator[None]:
        """Between where they stand and the edge of the picture."""
        twin, (name, T) = self._twin, max(poses.items(), key=lambda item: item[1][2, 3])
        self._facing = yaw(np.sign(T[1, 3]) * self._rng.uniform(0.5, 1.3))
        there = T[:3, 3] + (0, 0, self._height_m(name) / 2 + _PALM_M)
        span_m = min(twin.props[name].shape.size_m[:2]) + 0.016
        self._stock = [other for other in self._stock if other not in poses]
        self._pose_hand(far := there + self._facing @ _REACH_M, span_m)
        for to, laden in ((there, bringing), (far, not bringing)):
            for _ in self._sweep(to, 0.12, span_m):
                for name, T in poses.items() if laden else ():
                    twin.put(name, pose(self._palm - there + (0, 0, 0.0005)) @ T)
                yield
        if not bringing:
            self._stock, self._stowed_s = [*self._stock, *poses], -np.inf
        self._pose_hand(np.array([0, 0, -2.0]), 0.0)

    def _sign_place(self) -> Array:
        """On the side of its card that is away from the middle of the table."""
        twin, card, sign = self._twin, self._service.take_from, self._service.sign
        centre = twin.pose(card)[:2, 3]
        out = centre - WORKSPACE_M.mean(axis=0)
        out *= (twin.props[card].shape.size_m[0] / 2 + _SIGN_M) / np.abs(out).max()
        return pose((*(centre + out), self._height_m(sign) / 2))

    def _serve(self, beat: Beat, taken: Sequence[str], brought: int | None) -> Iterator[None]:
        twin, sign = self._twin, self._service.sign
        if beat.takes:
            yield from self._by_hand({name: twin.pose(name) for name in (*taken, sign)}, False)
        if brought is not None:
            name = next(name for name in self._stock if self._kinds.get(name) == beat.brings)
            yield from self._by_hand({name: self._on(name, self._cards[brought])}, True)
        if beat.signs:
            yield from self._by_hand({sign: self._sign_place()}, True)
