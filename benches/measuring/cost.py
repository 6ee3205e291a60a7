"""Runs a command, and prints its CPU seconds and peak megabytes.

Linux starts a child's peak memory at its parent's, so the parent must be a process as small as this one.
"""

import os
import sys

if __name__ == "__main__":
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=quiet), 0)
    print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6)
    sys.exit(bool(status))
