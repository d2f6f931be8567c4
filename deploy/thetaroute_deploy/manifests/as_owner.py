"""Runs thetaroute as the owner of the folder of runs, whoever has copied the project there."""

import os
import sys

if __name__ == "__main__":
    owner = os.stat("runs")  # noqa: PTH116
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "thetaroute", *sys.argv[1:]])
