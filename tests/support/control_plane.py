"""A real etcd, API server and controller manager on loopback.

Admission, quotas and the Job controller are real. There is no node, so pods stay pending.
"""

import json
import os
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from support.needs import missing
from support.processes import wait_for

_PROGRAMS = ("etcd", "kube-apiserver", "kube-controller-manager", "kubectl", "openssl")
_CONTROLLERS = "serviceaccount job garbage-collector resourcequota clusterrole-aggregation"


@contextmanager
def control_plane(folder):
    """`.ci/run` puts the programs in .venv/kubernetes. Otherwise they may be on the PATH."""
    path = f"{sys.prefix}/kubernetes/bin{os.pathsep}{os.environ['PATH']}"
    programs = {name: shutil.which(name, path=path) for name in _PROGRAMS}
    if absent := [name for name, found in programs.items() if not found]:
        missing(f"not installed: {', '.join(absent)}")
    with ExitStack() as stack:
        yield ControlPlane(programs, folder, stack)


class ControlPlane:
    def __init__(self, programs, folder, stack):
        self._programs, self._folder, self._stack = programs, folder, stack
        self._numbers = count()
        self._tokens = {user: secrets.token_hex() for user in ("admin", "user")}
        with ExitStack() as held:
            free = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(3)]
            store, peer, port = (each.getsockname()[1] for each in free)
        store, peer = f"http://127.0.0.1:{store}", f"http://127.0.0.1:{peer}"
        self._server = f"https://127.0.0.1:{port}"
        (folder / "tokens").write_text(
            "{admin},admin,1,system:masters\n{user},user,2\n".format(**self._tokens)
        )
        certify = (
            "req -x509 -newkey rsa:2048 -nodes -keyout key -out certificate -subj /CN=test "
            "-addext subjectAltName=IP:127.0.0.1"
        )
        subprocess.run(
            [programs["openssl"], *certify.split()], cwd=folder, check=True, capture_output=True
        )
        self._start(
            "etcd",
            f"--data-dir=data --unsafe-no-fsync --listen-client-urls={store} "
            f"--advertise-client-urls={store} --listen-peer-urls={peer} "
            f"--initial-advertise-peer-urls={peer} --initial-cluster=default={peer}",
        )
        server = self._start(
            "kube-apiserver",
            f"--etcd-servers={store} --bind-address=127.0.0.1 --advertise-address=127.0.0.1 "
            f"--secure-port={port} --endpoint-reconciler-type=none --tls-cert-file=certificate "
            "--tls-private-key-file=key --token-auth-file=tokens --authorization-mode=RBAC "
            "--service-account-key-file=key --service-account-signing-key-file=key "
            f"--service-account-issuer={self._server} --service-cluster-ip-range=10.96.0.0/24",
        )
        admin = self._shell("admin", "default")

        def is_ready():
            assert server.poll() is None, (folder / "kube-apiserver.log").read_text()
            return admin.run("kubectl get --raw /readyz").returncode == 0

        wait_for(is_ready)
        controllers = ",".join(f"{name}-controller" for name in _CONTROLLERS.split())
        self._start(
            "kube-controller-manager",
            "--kubeconfig=admin-default/config --secure-port=0 --leader-elect=false "
            f"--controllers={controllers}",
        )
        wait_for(lambda: admin.run("kubectl get serviceaccount default").returncode == 0)

    def namespace(self):
        """Shells in a new namespace: its administrator's, and that of a user who may edit it."""
        name = f"test-{next(self._numbers)}"
        admin, user = self._shell("admin", name), self._shell("user", name)
        admin.output(f"kubectl create namespace {name}")
        admin.output("kubectl create rolebinding user --clusterrole=edit --user=user")
        wait_for(lambda: user.run("kubectl get serviceaccount default").returncode == 0)
        return admin, user

    def _start(self, name, options):
        with (self._folder / f"{name}.log").open("w") as log:
            command = [self._programs[name], *options.split()]
            process = subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def _shell(self, user, namespace):
        (home := self._folder / f"{user}-{namespace}").mkdir()
        cluster = {"server": self._server, "certificate-authority": "../certificate"}
        context = {"cluster": "test", "user": user, "namespace": namespace}
        config = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": user, "user": {"token": self._tokens[user]}}],
            "contexts": [{"name": "test", "context": context}],
            "current-context": "test",
        }
        (home / "config").write_text(json.dumps(config))
        own = f"--kubeconfig={home}/config", f"--cache-dir={self._folder}/cache"
        kubectl = shlex.join([self._programs["kubectl"], *own])
        (home / "kubectl").write_text(f'#!/bin/sh\nexec {kubectl} "$@"\n')
        (home / "kubectl").chmod(0o755)
        return Shell(home, namespace)


class Shell:
    """Its `kubectl` always names the test's own kubeconfig, so it can reach no other cluster."""

    def __init__(self, home, namespace):
        self.namespace = namespace
        self._path = os.pathsep.join([str(home), str(Path(sys.executable).parent), os.defpath])

    def run(self, script, stdin=""):
        """The script stops at the first command that fails."""
        return subprocess.run(
            ["sh", "-ec", script],
            env={"PATH": self._path},
            input=stdin,
            capture_output=True,
            text=True,
        )

    def output(self, script, stdin=""):
        result = self.run(script, stdin)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def get(self, kinds):
        return json.loads(self.output(f"kubectl get {kinds} --output=json"))["items"]
