"""The memory that Linux control groups leave to this process, as in a container or a batch job."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _Version(NamedTuple):
    """What one version of control groups calls things."""

    usual_mount: str
    limit: str
    usage: str
    cached_files: tuple[str, str]  # in `memory.stat`


_V1 = _Version(
    usual_mount="/sys/fs/cgroup/memory",
    limit="memory.limit_in_bytes",
    usage="memory.usage_in_bytes",
    cached_files=("total_active_file", "total_inactive_file"),
)
_V2 = _Version(
    usual_mount="/sys/fs/cgroup",
    limit="memory.max",
    usage="memory.current",
    cached_files=("active_file", "inactive_file"),
)
_NO_LIMIT = 2**62  # version 1 writes a number above this where version 2 writes `max`


def room_in_groups(root: Path = Path("/")) -> Iterator[int]:
    """The bytes left under each limit, in the process's own group and in every one above it."""
    for version, folder in _folders(root, _read(root, "proc/self/cgroup")):
        limit = _read(folder, version.limit).strip()
        if not limit.isdecimal():
            continue
        pairs = re.findall(r"^(\w+) (\d+)$", _read(folder, "memory.stat"), re.MULTILINE)
        stats = {name: int(value) for name, value in pairs}
        # Version 1 also tells of the limits above that a container's mount hides.
        most = min(int(limit), stats.get("hierarchical_memory_limit", _NO_LIMIT))
        if most < _NO_LIMIT:
            usage = _read(folder, version.usage).strip()
            used = int(usage) if usage.isdecimal() else 0
            # The kernel drops cached files before it kills a process.
            used -= sum(stats.get(name, 0) for name in version.cached_files)
            yield max(0, most - max(0, used))


@cache
def _folders(root: Path, membership: str) -> list[tuple[_Version, Path]]:
    """The visible groups that hold a process, from its lines `id:controllers:path`."""
    groups = {_V1: "/", _V2: "/"}
    for controllers, path in re.findall(r"^\d+:([^:\n]*):(.*)$", membership, re.MULTILINE):
        if not controllers:
            groups[_V2] = path
        elif "memory" in controllers.split(","):
            groups[_V1] = path
    folders = []
    for version, shown, mount in _mounts(root):
        group = PurePosixPath(groups[version])
        below = group.relative_to(shown) if group.is_relative_to(shown) else PurePosixPath()
        folders += [(version, root / mount.lstrip("/") / part) for part in (below, *below.parents)]
    return folders


def _mounts(root: Path) -> list[tuple[_Version, str, str]]:
    """Each mount of memory groups: its version, the group at its top, and where it is."""
    mounts = []
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    listed = re.findall(pattern, _read(root, "proc/self/mountinfo"), re.MULTILINE)
    for shown, mount, kind, options in listed:
        if kind == "cgroup2" or "memory" in options.split(","):
            mounts.append((_V2 if kind == "cgroup2" else _V1, _unescaped(shown), _unescaped(mount)))
    return mounts or [(version, "/", version.usual_mount) for version in (_V1, _V2)]


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), path)


def _read(*path: Path | str) -> str:
    """Every run reads these files, and `Path.read_text` would take twice as long."""
    try:
        with open(os.path.join(*path), "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
