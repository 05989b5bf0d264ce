"""The connection to the fleet's PostgreSQL. No wait is endless, and no message has the password."""

import os
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Connection, NullPool, create_engine, text
from sqlalchemy.exc import SQLAlchemyError

from pyctrl.store import schema
from pyctrl.world.errors import BadInput, PyctrlError

_URL = re.compile(r"postgres(?:ql)?(?:\+psycopg2?)?://((?:[^@/?#]*@)?[^@]*)", re.IGNORECASE)
_SESSION = """SET statement_timeout = {ms}; SET idle_in_transaction_session_timeout = {half_ms};
    SET default_transaction_isolation = 'read committed'; SET extra_float_digits = 3"""
_KEEPALIVE = {"keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}


def lock(what: str) -> str:
    """SQL that takes a lock of this schema's, until the transaction ends. `what` is SQL too."""
    return f"SELECT pg_advisory_xact_lock(hashtextextended(current_schema() || ' ' || {what}, 0))"


def _parsed(url: str) -> dict[str, Any]:
    """It never quotes the URL, in which a stray @ or / would pass the password off as a host."""
    parts: dict[str, Any] = {}
    if found := _URL.fullmatch(url.strip()):
        with suppress(psycopg.Error, ValueError):
            parts = conninfo_to_dict("postgresql://" + found[1])
    if not (parts.get("host") and re.fullmatch(r"[0-9,]*", parts.get("port", ""))):
        raise BadInput(
            "The fleet's URL cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/"
            "DATABASE, with %40 for an @ in the password, %2F for a /, %3F for a ? and %25 for a %."
        )
    return parts


class Link:
    def __init__(self, url: str, timeout_s: float) -> None:
        self._parts, self._timeout_s = _parsed(url), timeout_s
        host, port, name = (self._parts.get(key, "") for key in ("host", "port", "dbname"))
        self.address = f"{host}{':' * bool(port)}{port}/{name}"
        self._socket: socket.socket | None = None
        self._db: Connection | None = None
        self._late = False

    def _connect(self) -> psycopg.Connection[Any]:
        given: dict[str, Any] = {"application_name": "pyctrl", **_KEEPALIVE} | self._parts
        given |= {"connect_timeout": round(min(self._timeout_s, 10)), "client_encoding": "utf8"}
        raw = psycopg.connect(autocommit=True, **given)
        self._socket = socket.socket(fileno=os.dup(raw.fileno()))
        ms = round(self._timeout_s * 1000)
        raw.execute(_SESSION.format(ms=ms, half_ms=ms // 2))
        raw.autocommit = False
        return raw

    def _hang_up(self) -> None:
        """The server's own timeouts do not help if the server, or the way there, hangs."""
        self._late = True
        if self._socket:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _failure(self, error: Exception) -> PyctrlError:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        for secret in filter(None, map(self._parts.get, ("password", "sslpassword"))):
            cause = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "[hidden]", cause)
        cause = "".join(filter(str.isprintable, cause))[:300].rstrip(".")
        if self._late:
            cause = f"no answer within fleet.timeout_s, {self._timeout_s:g} s"
        return PyctrlError(
            f"Cannot use the fleet store at {self.address}: {cause}. Nothing is lost. "
            "Check the network, the URL and the database, then sync again."
        )

    @contextmanager
    def exchange(self, *, whole: bool = True) -> Iterator[Connection]:
        """One transaction; or, if not `whole`, each message is one, which the server commits."""
        timer = threading.Timer(self._timeout_s, self._hang_up)
        timer.start()
        try:
            if self._db is None:
                engine = create_engine(
                    "postgresql+psycopg://",
                    creator=self._connect,
                    poolclass=NullPool,
                    use_native_hstore=False,
                )
                self._db = engine.connect()
            self._db.execution_options(isolation_level="READ COMMITTED" if whole else "AUTOCOMMIT")
            with self._db.begin():
                yield self._db
        except (SQLAlchemyError, psycopg.Error, UnicodeError) as error:
            raise self._failure(error) from None
        finally:
            timer.cancel()

    def close(self) -> None:
        if self._db:
            self._db.invalidate()  # Without a last word, which might go unanswered.
            self._db.close()
        if self._socket:
            self._socket.close()

    def _version(self, db: Connection) -> int:
        query = """SELECT count(*) FROM pg_tables
            WHERE schemaname = current_schema() AND tablename = 'user_version'"""
        found = db.scalar(text(query)) and db.scalar(text("SELECT max(version) FROM user_version"))
        if (found or 0) > len(schema.MIGRATIONS):
            raise BadInput(
                f"The fleet store at {self.address} was written by a newer pyctrl. Update pyctrl."
            )
        return found or 0

    def migrate(self) -> None:
        """All the way or not at all, and by one robot while the others wait."""
        with self.exchange(whole=False) as db:
            if self._version(db) == len(schema.MIGRATIONS):
                return
        with self.exchange() as db:
            db.execute(text(lock("'migrating'")))
            if not (version := self._version(db)):
                db.execute(text("CREATE TABLE user_version AS SELECT 0 AS version"))
            for statements in schema.MIGRATIONS[version:]:
                for statement in statements:
                    db.exec_driver_sql(schema.for_postgresql(statement))
            db.execute(text(f"UPDATE user_version SET version = {len(schema.MIGRATIONS)}"))
