"""The console's process, which `pyctrl serve --console` starts with HOME, HOST and a socket."""

import os
import socket
import sys
import threading
from pathlib import Path

_NICENESS = 5


def _end_with_the_station() -> None:
    os.read(0, 1)
    os._exit(0)


def main(home: str, host: str, descriptor: str) -> None:
    os.nice(_NICENESS)  # Before any thread, since each has its own.
    threading.Thread(target=_end_with_the_station, daemon=True).start()
    from pyctrl.console.server import serve

    serve(Path(home), host, socket.socket(fileno=int(descriptor)))


if __name__ == "__main__":
    main(*sys.argv[1:])
