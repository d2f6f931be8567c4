"""A real sshd on loopback, and a terminal to type at.

Both are in a namespace with no other network. There, /etc/ssh, the accounts and the host names are
the test's own, so commands run as the manual prints them and the machine's settings play no part.
"""

import os
import pty
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from support.hosts import Namespace
from support.needs import missing
from support.processes import wait_for

HOSTS = ("left", "right")
_SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"
_SSHD = shutil.which("sshd", path=_SYSTEM_PATH)
_PORT = 2222


@contextmanager
def ssh_site():
    """The namespace of the machine `hub`. Each of HOSTS is an account with a home of its own."""
    if os.geteuid() or not (_SSHD and all(map(shutil.which, ("ssh", "scp", "ip", "unshare")))):
        missing("ssh hosts need root, openssh-server, iproute2 and util-linux")
    with ExitStack() as stack:
        stack.callback((hub := Namespace()).close)
        etc = _write_settings(Path("site").absolute())
        for name in ("ssh", "hosts", "passwd"):
            hub.run("mount", "--bind", etc / name, f"/etc/{name}")
        for folder in ("/run", "/var/log"):  # sshd notes each login there.
            hub.run("mount", "-t", "tmpfs", "tmpfs", folder)
        hub.run("mkdir", "/run/sshd")
        (log := etc / "sshd.log").touch()
        sshd = stack.enter_context(subprocess.Popen(hub.command(_SSHD, "-D", "-E", log)))
        stack.callback(sshd.terminate)
        wait_for(lambda: "Server listening" in log.read_text() or sshd.poll() is not None)
        assert sshd.poll() is None, log.read_text()
        yield hub


def _write_settings(site):
    for name in ("etc/ssh", "hub", *HOSTS):
        (site / name).mkdir(parents=True)
    etc = site / "etc"
    for key in ("host_key", "user_key"):
        keygen = ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", etc / "ssh" / key]
        subprocess.run(keygen, check=True)
    # Every account is root under another name, since others may be unable to reach the checkout.
    homes = {"root": "hub", **{host: host for host in HOSTS}}
    accounts = [f"{name}:*:0:0::{site / home}:/bin/bash" for name, home in homes.items()]
    files = {
        "passwd": [*accounts, "sshd:*:65534:65534::/run/sshd:/bin/false"],
        "hosts": [f"127.0.0.1 localhost hub {' '.join(HOSTS)}"],
        "ssh/known_hosts": [f"* {(etc / 'ssh/host_key.pub').read_text()}"],
        "ssh/ssh_config": [
            f"Port {_PORT}",
            "IdentityFile /etc/ssh/user_key",
            "UserKnownHostsFile /etc/ssh/known_hosts",
            *(f"Host {host}\nUser {host}" for host in HOSTS),
        ],
        "ssh/sshd_config": [
            f"ListenAddress 127.0.0.1:{_PORT}",
            "HostKey /etc/ssh/host_key",
            "AuthorizedKeysFile /etc/ssh/user_key.pub",
            "AuthenticationMethods publickey",
            "StrictModes no",
            "Subsystem sftp internal-sftp",
            f"SetEnv TMPDIR={os.environ['TMPDIR']}",  # The sandbox knows its processes by this.
        ],
    }
    for name, lines in files.items():
        (etc / name).write_text("\n".join(lines) + "\n")
    return etc


def activated():
    """The environment after the tutorial's install, in a clone whose name has a space."""
    clone = Path("my clone").absolute()
    if not clone.exists():
        clone.mkdir()
        (clone / ".venv").symlink_to(sys.prefix)
    kept = {name: os.environ[name] for name in ("TMPDIR", "THETAROUTE_HOME")}
    home = str(Path("site/hub").absolute())
    return {**kept, "PATH": f"{clone}/.venv/bin:{_SYSTEM_PATH}", "HOME": home, "TERM": "dumb"}


class Terminal:
    """An interactive bash on the hub, with job control."""

    def __init__(self, hub):
        outside, inside = pty.openpty()
        os.set_blocking(outside, False)
        self._window = os.fdopen(outside, "r+b", buffering=0)
        self._shown = b""
        self._shell = subprocess.Popen(
            hub.command("env", "--default-signal", "setsid", "--ctty", "bash", "--norc", "-i"),
            stdin=inside,
            stdout=inside,
            stderr=inside,
            env=activated(),
        )
        os.close(inside)

    def type(self, text):
        self._window.write(text.encode())

    def screen(self):
        if not self._window.closed:
            self._shown += self._window.read(2**16) or b""
        return self._shown.decode(errors="replace")

    def close(self):
        """As when its window is closed."""
        self._window.close()
        self._shell.wait()
