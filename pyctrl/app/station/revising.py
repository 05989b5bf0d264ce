"""Adds or drops a demonstration that needs no camera, between the station's other jobs."""

import logging

from pyctrl.app import lessons, listings
from pyctrl.app.station.job import Job, checked
from pyctrl.app.station.station import Station
from pyctrl.store.store import Lesson
from pyctrl.world.errors import PyctrlError
from pyctrl.world.forms import Json, demonstration_from_json

log = logging.getLogger("pyctrl.teaching")


def _changed(station: Station, skill: str) -> None:
    """Its question has gone, and a run that waited for the answer does not go on."""
    if station.paused and station.paused.options["skill"] == skill:
        station.paused = None
    if skill == station.skill:
        station.choose(skill if skill in station.store.names() else "")


def add(station: Station, job: Job) -> Json:
    """Only with `may_answer` is it taken as the answer to an open question."""
    name, options = checked(job.options["skill"]), job.options
    with station.store.ledger(name) as ledger:
        if ledger.question and not options.get("may_answer"):
            raise PyctrlError(
                f"{name!r} waits for an answer, and would take this for it. Answer it first."
            )
    shown = demonstration_from_json(options["demonstration"], "The demonstration")
    twin = (str(options["twin"][0]), int(options["twin"][1])) if options.get("twin") else None
    added = station.store.revise(name, [Lesson(shown, str(options["source"]), twin=twin)])
    _changed(station, name)
    result = listings.taught(name, station.store, added)
    log.info("Learned %s: %s.", name, result["summary"])
    return result


def drop(station: Station, job: Job) -> Json:
    name = checked(job.options["skill"])
    result = lessons.forget(station.store, name, int(job.options["demonstration"]))
    _changed(station, name)
    log.info("Dropped demonstration %d of %s.", *result["forgotten"], name)
    return result
