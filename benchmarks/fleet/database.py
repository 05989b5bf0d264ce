"""A PostgreSQL to try things on. `python -m benchmarks.fleet.database COMMAND...` runs with one."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

VARIABLE = "PYCTRL_TEST_DATABASE"


def _programs() -> Path:
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := found[-1] if found else shutil.which("initdb")):
        raise FileNotFoundError(f"PostgreSQL is not installed. Install it, or set {VARIABLE}.")
    return Path(initdb).resolve().parent


@contextmanager
def server() -> Iterator[str]:
    """On a free port of the loopback, with a password, in a folder that goes with it."""
    programs, password = _programs(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        how: dict[str, Any] = {"cwd": folder, "stdout": log, "stderr": log}
        Path(folder, "password").write_text(password)
        if os.getuid() == 0:  # PostgreSQL will not run as root.
            how["user"] = "nobody"
            for path in (folder, f"{folder}/password"):
                shutil.chown(path, "nobody")
        first = "-D data -U pyctrl -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync"
        subprocess.run([programs / "initdb", *first.split()], check=True, **how)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = str(free.getsockname()[1])
        at = ["-h", "127.0.0.1", "-p", port]
        process = subprocess.Popen([programs / "postgres", "-D", "data", "-k", "", *at], **how)
        try:
            while subprocess.run([programs / "pg_isready", "-q", *at], check=False).returncode:
                if process.poll() is not None:
                    log.seek(0)
                    raise OSError(f"PostgreSQL did not start: {log.read().decode()[-500:]}")
                time.sleep(0.1)
            yield f"postgresql://pyctrl:{password}@127.0.0.1:{port}/postgres"
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()


@contextmanager
def scratch_database() -> Iterator[str]:
    """The URL of an empty schema, in the variable's database or else on a server of its own."""
    if not (find_spec("psycopg") and find_spec("sqlalchemy")):
        raise FileNotFoundError("The extra `fleet` is not installed: pip install '.[fleet]'.")
    import psycopg

    given, name = os.environ.get(VARIABLE), f"pyctrl_{secrets.token_hex(8)}"
    with (
        nullcontext(given.replace("+psycopg:", ":", 1)) if given else server() as url,
        psycopg.connect(url, autocommit=True, connect_timeout=10) as db,
    ):
        db.execute(f"CREATE SCHEMA {name}")
        try:
            yield f"{url}{'&' if '?' in url else '?'}options=-csearch_path%3D{name}"
        finally:
            db.execute(f"DROP SCHEMA {name} CASCADE")


if __name__ == "__main__":
    with server() as started:
        status = subprocess.call(sys.argv[1:], env=os.environ | {VARIABLE: started})
    sys.exit(status)
