"""What makes Linux ignore `LD_PRELOAD` for a program."""

import os
import shutil
import stat


def preload_obstacle(program: str) -> str | None:
    """The loader distrusts its environment whenever starting a program gains privileges."""
    path = shutil.which(program) or program
    try:
        file, attributes = os.stat(path), os.listxattr(path)
    except OSError:
        return None
    if file.st_mode & stat.S_ISUID and file.st_uid != os.getuid():
        return "it is setuid"
    if file.st_mode & stat.S_ISGID and file.st_gid != os.getgid():
        return "it is setgid"
    if os.getuid() != 0 and "security.capability" in attributes:
        return "it has file capabilities"
    return None
