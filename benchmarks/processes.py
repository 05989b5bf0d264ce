"""What Linux tells of a process and of those that it started."""

from contextlib import suppress
from pathlib import Path


def children(pid: int) -> dict[int, str]:
    """With their command lines."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if int((folder / "stat").read_text().rpartition(")")[2].split()[1]) == pid:
                found[int(folder.name)] = (folder / "cmdline").read_text()
    return found


def usage(pid: int) -> tuple[float, int, int]:
    """Resident megabytes, threads and open files, of the process and its children together."""
    memory_mb, threads, files = 0.0, 0, 0
    for folder in (Path(f"/proc/{one}") for one in (pid, *children(pid))):
        status = dict(line.split(":", 1) for line in (folder / "status").read_text().splitlines())
        memory_mb += int(status.get("VmRSS", "0").split()[0]) / 1000
        threads += int(status["Threads"])
        files += len(list((folder / "fd").iterdir()))
    return memory_mb, threads, files
