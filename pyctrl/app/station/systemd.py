"""Tells systemd that the station is up and alive, and writes its unit."""

import getpass
import grp
import os
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

_GROUPS = ("dialout", "gpio", "input", "plugdev", "video")
_UNIT = """\
[Unit]
Description=pyctrl robot controller
After=network.target

[Service]
Type=notify
ExecStart={python} -m pyctrl --home {home} serve
User={user}
SupplementaryGroups={groups}
UMask=0007
# After a restart the arm stays where it is until someone presses a button.
Restart=on-failure
RestartSec=3
RestartPreventExitStatus=2
WatchdogSec=90
# Only pyctrl is asked to end, so that it can stop the arm through its driver.
KillMode=mixed
TimeoutStopSec=15
LimitRTPRIO=20
NoNewPrivileges=yes
ProtectSystem=full
PrivateTmp=yes

[Install]
WantedBy=multi-user.target
"""


def _quoted(path: object) -> str:
    escapes = {"\\": "\\\\", '"': '\\"', "%": "%%", "$": "$$", "\n": "\\n"}
    return '"' + "".join(escapes.get(c, c) for c in str(path)) + '"'


def unit_user() -> str:
    """Never root."""
    return getpass.getuser() if os.getuid() else "pyctrl"


def unit(home: Path) -> str:
    groups = " ".join(sorted({group.gr_name for group in grp.getgrall()} & set(_GROUPS)))
    return _UNIT.format(
        python=_quoted(sys.executable), home=_quoted(home), user=unit_user(), groups=groups
    )


class Notifier:
    def __init__(self) -> None:
        self._address = os.environ.get("NOTIFY_SOCKET", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        period = os.environ.get("WATCHDOG_USEC", "")
        self._every_s = int(period) / 2e6 if ours and period.isdigit() else None
        self._fed_s = -1e9

    def tell(self, message: str) -> None:
        if self._address:
            address = "\0" + self._address[1:] if self._address[0] == "@" else self._address
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link, suppress(OSError):
                link.sendto(message.encode(), socket.MSG_DONTWAIT, address)

    def alive(self) -> None:
        """Only the thread that does the work calls this, so that its hanging is noticed."""
        if self._every_s and time.monotonic() - self._fed_s > min(self._every_s / 2, 1.0):
            self._fed_s = time.monotonic()
            self.tell("WATCHDOG=1")
