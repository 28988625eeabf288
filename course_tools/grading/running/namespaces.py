"""Isolation by Linux namespaces, which needs no privileges.

The fork server enters once a world with no network, in which only Python and the system's
libraries exist, read-only. Each submission then gets its own processes and scratch space there,
and gives up the capabilities that would let it undo any of this.
"""

import ctypes
import os
import signal
import stat
import struct
import sys
from contextlib import suppress
from pathlib import Path

assert sys.platform == "linux"

HOME = "/home/student"
_NEW_MOUNTS, _NEW_IPC, _NEW_USER = 0x20000, 0x8000000, 0x10000000
_NEW_PIDS, _NEW_NETWORK = 0x20000000, 0x40000000
_READ_ONLY, _NO_SUID_OR_DEVICES, _NO_EXEC = 1, 2 | 4, 8
_BIND, _RECURSIVE, _PRIVATE, _DETACH = 0x1000, 0x4000, 0x40000, 2
_MOUNT_SETATTR, _AT_FDCWD, _AT_RECURSIVE = 442, -100, 0x8000
_SET_DEATH_SIGNAL, _SET_SUBREAPER, _SET_NO_NEW_PRIVILEGES = 1, 36, 38
_libc = ctypes.CDLL(None, use_errno=True)


def enter(visible: list[str], hidden: list[str], home: Path) -> None:
    """Continue as process 1 of a new world, with ``home`` mounted at ``HOME``."""
    user, group = os.getuid(), os.getgid()
    _call("unshare", _NEW_USER | _NEW_MOUNTS | _NEW_PIDS | _NEW_NETWORK | _NEW_IPC)
    # Not user 0, which would regain its capabilities by starting another program.
    maps = {"setgroups": "deny", "uid_map": f"1000 {user} 1", "gid_map": f"1000 {group} 1"}
    for name, text in maps.items():
        Path("/proc/self", name).write_text(text, encoding="utf-8")
    with suppress(OSError):  # This limit belongs to the new user namespace, not to the machine.
        Path("/proc/sys/user/max_user_namespaces").write_text("0", encoding="utf-8")
    if child := os.fork():
        os.waitpid(child, 0)
        os._exit(0)
    _call("prctl", _SET_DEATH_SIGNAL, signal.SIGKILL, 0, 0, 0)

    root = home.parent / "root"
    root.mkdir(exist_ok=True)
    _mount(None, "/", None, _RECURSIVE | _PRIVATE)
    _mount("tmpfs", root, "tmpfs", _NO_SUID_OR_DEVICES)
    _furnish(root, visible, hidden)
    for folder in ("/proc", "/tmp", "/dev/shm", HOME):
        _inside(root, folder).mkdir(parents=True, exist_ok=True)
    _mount_proc(root / "proc")
    attributes = struct.pack("4Q", _READ_ONLY, 0, 0, 0)
    _call("syscall", _MOUNT_SETATTR, _AT_FDCWD, root, _AT_RECURSIVE, attributes, len(attributes))
    _mount(home, _inside(root, HOME), None, _BIND)
    os.chdir(root)
    _call("pivot_root", ".", ".")
    _call("umount2", ".", _DETACH)
    os.chdir("/")


def fork() -> int:
    """Fork process 1 of a new set of processes. When it ends, the kernel ends all the others."""
    own = os.open("/proc/self/ns/pid", os.O_RDONLY)
    _call("unshare", _NEW_PIDS)
    if child := os.fork():
        _call("setns", own, _NEW_PIDS)
    os.close(own)
    return child


def confine(scratch_bytes: int) -> None:
    """Give this process empty scratch space that nobody else sees, and drop its capabilities."""
    _call("unshare", _NEW_MOUNTS | _NEW_IPC)
    _mount_proc("/proc")
    # Python itself may be installed under /tmp, which must then stay as it is.
    for folder in [HOME, "/dev/shm", *([] if os.listdir("/tmp") else ["/tmp"])]:
        options = f"size={scratch_bytes},nr_inodes=10000"
        _mount("tmpfs", folder, "tmpfs", _NO_SUID_OR_DEVICES, options)
    _call("prctl", _SET_NO_NEW_PRIVILEGES, 1, 0, 0, 0)
    _call("capset", struct.pack("Ii", 0x20080522, 0), bytes(24))


def adopt_orphans() -> None:
    """Without namespaces: become the parent of any process that a submission abandons."""
    _call("prctl", _SET_SUBREAPER, 1, 0, 0, 0)


def _furnish(root: Path, visible: list[str], hidden: list[str]) -> None:
    # From the top down, so that a hidden checkout can still show the library inside it.
    for path in sorted({*visible, *hidden}, key=lambda path: len(Path(path).parts)):
        source, target = Path(path), _inside(root, path)
        if path not in visible:
            _cover(target)
        elif source.exists() and not os.path.lexists(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            if source.is_symlink():
                target.symlink_to(source.resolve())
                continue
            target.mkdir() if source.is_dir() else target.touch()
            _mount(source, target, None, _BIND | _RECURSIVE)


def _cover(secret: Path) -> None:
    # Not Path.exists, which from Python 3.14 takes every error for absence. A secret that cannot
    # be examined may still be there, and then isolation must not be claimed.
    try:
        mode = secret.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    if stat.S_ISDIR(mode):
        _mount("tmpfs", secret, "tmpfs", _NO_SUID_OR_DEVICES)
    else:
        _mount("/dev/null", secret, None, _BIND)


def _inside(root: Path, path: str) -> Path:
    return root / path.lstrip("/")


def _mount_proc(target: Path | str) -> None:
    _mount("proc", target, "proc", _READ_ONLY | _NO_SUID_OR_DEVICES | _NO_EXEC)


def _mount(source: object, target: object, kind: str | None, flags: int, data: str = "") -> None:
    _call("mount", source, target, kind, flags, data or None)


def _call(name: str, *arguments: object) -> None:
    values = [os.fsencode(x) if isinstance(x, str | Path) else x for x in arguments]
    if getattr(_libc, name)(*(ctypes.c_long(x) if isinstance(x, int) else x for x in values)) < 0:
        number = ctypes.get_errno()
        raise OSError(number, f"{name}: {os.strerror(number)}")
