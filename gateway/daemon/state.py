"""The state folder: private, and held by one process at a time."""

import contextlib
import fcntl
import grp
import os
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from devices.basics.errors import HanhubError

GROUP = "hanhub"
HOME = "home"
HUB_DATABASE, HEADEND_DATABASE, DISPLAY_DATABASE = "hub.db", "headend.db", "display.db"
HUB_FILES = (HUB_DATABASE, HEADEND_DATABASE, DISPLAY_DATABASE, "pki")
OURS = (*HUB_FILES, HOME)
"""What a backup holds, and what a fresh start puts aside."""

_SQLITE_SUFFIXES = ("-wal", "-shm", "-journal")
_DEEPEST = 6


class InUse(HanhubError):
    """Another process holds the folder."""


def is_ours(name: str) -> bool:
    """Whether a relative path is that of a file in the state, and cannot lead out of it."""
    first, *rest = name.split("/")
    is_in_a_folder = bool(rest)
    return (
        first in OURS
        and is_in_a_folder != first.endswith(".db")
        and len(rest) < _DEEPEST
        and all(part and part.isprintable() and not part.startswith(".") for part in rest)
        and not name.endswith(("/lock", *_SQLITE_SUFFIXES))
    )


def is_whole(has: Callable[[str], bool]) -> bool:
    """Whether those files are a hub's, or a head-end's that runs alone and so has no display."""
    return has(HUB_DATABASE) or (has(HEADEND_DATABASE) and not has(DISPLAY_DATABASE))


def nearest_existing(folder: Path) -> Path:
    """The folder, or the nearest above it that this user can see."""
    return next(path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK))


def state_files(folder: Path) -> list[Path]:
    found = (path for name in OURS for path in (folder / name, *(folder / name).rglob("*")))
    return sorted(p for p in found if is_ours(str(p.relative_to(folder))) and p.is_file())


def set_aside(folder: Path, names: Iterable[str]) -> Path | None:
    """Move whichever exist to a dated folder, which --state can then name."""
    named = (folder / f"{name}{end}" for name in set(names) for end in ("", *_SQLITE_SUFFIXES))
    found = [path for path in named if path.exists()]
    if not found:
        return None
    kept = folder / "previous" / f"{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() % 1000:03}"
    for made in (kept.parent, kept):
        made.mkdir(mode=0o700, exist_ok=made is not kept)
        give_to_owner(folder, made)
    for path in found:
        path.rename(kept / path.name)
    return kept


def give_to_owner(folder: Path, path: Path) -> None:
    """What root makes in the folder must still be usable by the hub's own user."""
    owner = folder.stat()
    if os.geteuid() == 0 and owner.st_uid != 0:
        os.chown(path, owner.st_uid, owner.st_gid, follow_symlinks=False)


def share_with_group(path: Path, *, private: int, shared: int) -> None:
    """Give the hanhub group the `shared` mode, if there is such a group and we may."""
    try:
        # The service's files are the group's already, and its sandbox has no chown.
        if (group := grp.getgrnam(GROUP).gr_gid) != path.stat().st_gid:
            os.chown(path, -1, group)
    except (KeyError, PermissionError):
        path.chmod(private)
    else:
        path.chmod(shared)


@contextlib.contextmanager
def hold(folder: Path) -> Iterator[None]:
    """Create the folder and lock it. The kernel frees the lock if the process dies."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # A folder such as /tmp belongs to everyone, and closing it would break other programs.
        if folder.stat().st_mode & stat.S_ISVTX:
            raise HanhubError(f"{folder} is shared by all users: name a folder inside it")
        # The group may pass through to the control socket, but every other file is the owner's.
        share_with_group(folder, private=0o700, shared=0o710)
        lock = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        give_to_owner(folder, folder / "lock")
    except OSError as error:
        raise HanhubError(
            f"cannot use {folder} for state ({error.strerror}): name another folder with --state"
        ) from error
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(lock, 20).decode(errors="replace") or "unknown"
            raise InUse(
                f"{folder} is in use by another hanhub (process {holder}): "
                "stop that one, or name another folder with --state"
            ) from None
        # The id is only for that message, so a full disk need not stop the start.
        with contextlib.suppress(OSError):
            os.ftruncate(lock, 0)
            os.write(lock, str(os.getpid()).encode())
        yield
    finally:
        os.close(lock)
