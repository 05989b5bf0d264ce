"""Does a skill: once, or whenever the table calls for it."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from firmware_io.devices import DeviceFault
from pyctrl.app.diagnostics import tapes
from pyctrl.app.station.job import Job, Paused, checked
from pyctrl.app.station.station import Station
from pyctrl.app.tidy import Tastes
from pyctrl.execution import supervisor
from pyctrl.execution.cell import LiveCell
from pyctrl.execution.mover import Stuck
from pyctrl.execution.tape import Taped
from pyctrl.execution.watching import Watch
from pyctrl.execution.worker import WAITING
from pyctrl.learning.skill import TURNS, Skill
from pyctrl.planning.memory import Memory
from pyctrl.planning.options import Options
from pyctrl.store import ratings
from pyctrl.world.errors import PyctrlError
from pyctrl.world.files import read_json
from pyctrl.world.forms import Json, scene_from_json, scene_json
from pyctrl.world.glimpse import Glimpse
from pyctrl.world.scene import Scene

_TIDIED = "shelves"  # What the twin lays out for tidying.

log = logging.getLogger("pyctrl.running")


class _Enough(PyctrlError):
    pass


def _is_proven(station: Station, job: Job, name: str) -> bool:
    driver = station.settings.arm.driver
    if "tidy" not in job.options:
        return station.store.is_proven(name, driver)
    runs = ratings.tidyings(station.store)
    return any((run["status"], run["driver"]) == ("complete", driver) for run in runs)


def _options(station: Station, job: Job, name: str) -> Options:
    settings = station.settings
    proven = job.options.get("full_speed") or _is_proven(station, job, name)
    speed = settings.speed if proven else min(settings.speed, settings.first_run_speed)
    return replace(settings.options(job.options.get("seed")), speed=speed)


def _given(job: Job) -> Scene | None:
    path = job.options.get("scene")
    return scene_from_json(read_json(Path(str(path))), path) if path else None


def keep_tape(station: Station) -> None:
    tape, station.last_tape = station.last_tape, None
    if tape is None:
        return
    try:
        if station.budget.free() > 0:
            tapes.save(station.home, tape)
        station.budget.prune()
    except OSError as error:
        log.error("The last run's tape was not saved: %s.", error.strerror)


def _equipped(station: Station, job: Job, name: str) -> Skill:
    tastes = Tastes(station.home, station.settings, seed=job.options.get("seed"))
    return tastes.equip(station.store.equipped(name), _given(job))


def _unchanged(station: Station, name: str, arrival: object) -> None:
    """Nobody here has asked for the skill as it is now."""
    if station.store.arrival(name) != arrival:
        station.paused = None
        raise PyctrlError(
            f"{name!r} was changed by a sync or an import, so the arm stays still. "
            "Look at it with `pyctrl show`, and start it again."
        )


def _keep(station: Station, job: Job, name: str, told: Json, outcome: supervisor.Outcome) -> None:
    if wish := job.options.get("tidy"):
        return ratings.add_tidying(station.store, wish["person"], told | {"person": wish["person"]})
    station.store.add_run(name, told, job.options["arrival"])
    station.store.keep_experience(name, outcome.transitions, outcome.question)
    station.choose(name)


def _once(station: Station, job: Job, name: str, skill: Skill, cell: LiveCell) -> Json:
    options, outcome = _options(station, job, name), supervisor.Outcome()
    given, paused, station.paused = _given(job), station.paused, None
    memory = paused.memory if paused and job.options.get("go_on") else Memory()

    brought = tapes.memory_json(memory)

    def threshold() -> float | None:
        with station.store.ledger(name) as ledger:
            return ledger.threshold

    if skill.rule:
        options = replace(options, rules=replace(options.rules, v_min=threshold()))
        memory.v_min = threshold

    def decided(move: Json) -> None:
        words = "{} to ({:.3f}, {:.3f}, {:.3f})".format(move["object"], *move["position"])
        words = move.get("words", words)
        log.info("Next move: %s.", words)
        station.feed.move = move
        if job.options.get("step"):
            station.show("waiting", f"Asking whether to move {words}.")
            if not job.confirm(f"Move {words}?"):
                station.check()
                raise Stuck(f"The move of {move['object']} was declined.")
        station.show("moving", f"{name}: {words}")

    def progress(activity: str, done: int, total: int | None) -> None:
        if activity == WAITING:
            station.show("waiting", f"{name}: {activity}.")
        else:
            station.show("planning", name)
        job.progress(activity, done, total)

    log.info("Running %s at speed %g.", name, options.speed)
    station.show("planning", name)
    taped, error = Taped(cell), ""
    result: Json = {"skill": name}
    try:
        with station.at_work(cell):
            cell.on_decision = decided
            supervisor.run(skill, taped, options, outcome, progress, given, memory)
    except (DeviceFault, PyctrlError, KeyboardInterrupt) as failure:
        error = str(failure) or "The run was interrupted."
        outcome.reasons.append(error)
        raise
    finally:
        told = outcome.json() | {"driver": station.settings.arm.driver, "speed": options.speed}
        result |= told
        log.info("%s: %s. %s", name, told["status"], " ".join(outcome.reasons))
        station.last_tape = tapes.of_run(
            name, skill, options, taped, cell.drive.ticks.copy(), told, error
        ) | {"given": given and scene_json(given), "memory": brought}
        if not outcome.done or not station.serving:
            keep_tape(station)
        try:
            _keep(station, job, name, told, outcome)
        except PyctrlError as failure:  # It must not hide how the run ended.
            log.error(str(failure))
    with station.lock:
        if outcome.question and job.options.get("by_button") and station.stops == job.stops:
            station.paused = Paused(job.options, memory)
    return result


def _watch(station: Station, job: Job, name: str, skill: Skill, cell: LiveCell) -> Json:
    cycles, done = 0, 0
    if skill.kind == TURNS:  # A game waits for the person by itself, and is one run.
        done = _once(station, job, name, skill, cell)["success"]
        return {"skill": name, "success": True, "runs": 1, "successes": int(done)}
    watch = Watch(
        cell, skill, _options(station, job, name), station.settings.serve.still_s, _given(job)
    )

    def glimpsed(glimpse: Glimpse) -> None:
        station.seen(glimpse)
        station.check()
        if station.ending:
            raise _Enough

    log.info("Watching for %s.", name)
    with suppress(_Enough):
        while True:
            station.watching = True
            with station.at_work(cell):
                station.show("waiting", f"Watching for {name}.")
                cell.on_glimpse = glimpsed
                if cycles:
                    watch.leave_as_it_is()
                watch.wait(lambda why: station.show("waiting", f"Watching for {name}. {why}"))
            skill = _equipped(station, job, name)
            _unchanged(station, name, job.options["arrival"])
            outcome = _once(station, job, name, skill, cell)
            cycles, done = cycles + 1, done + outcome["success"]
            station.last = {"job": "run", "success": outcome["success"], "cycles": cycles}
            station.last["reasons"] = outcome["reasons"]
            if "question" in outcome:
                break
            station.site.after_watched_run()
    return {"skill": name, "success": True, "runs": cycles, "successes": done}


def _tidy(station: Station, job: Job, wish: Json) -> Json:
    """A run like any other, of a skill that was never taught."""
    person, seed, hints = checked(wish["person"], "a person"), job.options.get("seed"), list[str]()
    tastes = Tastes(station.home, station.settings, person, seed=seed, tell=hints.append)
    skill = tastes.tidying(_given(job), wish["into"], wish["leave"])
    start = len(ratings.tidyings(station.store)) if seed is None else seed
    cell = station.site.for_run(_TIDIED, job.options.get("task"), start)
    result = _once(station, job, f"tidying for {person}", skill, cell)
    return result | {"person": person, "hints": hints}


def run(station: Station, job: Job) -> Json:
    if wish := job.options.get("tidy"):
        return _tidy(station, job, wish)
    name, seed = checked(job.options["skill"]), job.options.get("seed")
    job.options["arrival"] = station.store.arrival(name)
    skill = _equipped(station, job, name)  # Before the devices, since a model may take a while.
    start = station.store.count_runs(name) if seed is None else seed
    if job.options.get("go_on"):
        if (paused := station.paused) and paused.options["skill"] == name:
            _unchanged(station, name, paused.options["arrival"])
        cell = station.site.as_it_stands(name, start - 1, answering=False)
    else:
        cell = station.site.for_run(name, job.options.get("task"), start)
    station.choose(name)
    try:
        return (_watch if job.options.get("watch") else _once)(station, job, name, skill, cell)
    finally:
        station.watching = False


def reset(station: Station, job: Job) -> Json:
    """It never moves the arm. With `release`, it opens the gripper."""
    site, real = station.site, not station.settings.is_twin
    if real and (station.memory.is_fault or station.problem):
        site.disconnect()  # Nothing that the old driver held back may be sent later.
    if real or site.current:
        cell = site.connected()
        cell.drive.complete("reset")
        if problem := cell.drive.latest().reading.problem:
            raise DeviceFault(problem)
        if job.options.get("release"):
            log.info("Opening the gripper.")
            cell.drive.complete("release")
    with station.lock:
        if station.stops != job.stops:
            station.check()
        station.memory.may_hold = station.memory.may_hold and not job.options.get("release")
        station.unlatch()
    log.info("Reset.")
    return {"state": "idle", "released": bool(job.options.get("release"))}
