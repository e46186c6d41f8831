"""Running a test in a network namespace whose only interface is loopback.

Each test gets a process of its own. It is forked from a server that has already imported the large
libraries, which take longer to load than many of these tests take to run.
"""

import atexit
import functools
import gc
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

_SET_FLAGS, _UP = 0x8914, 0x1
_LONGEST_S = 3600
_PRELOADED = """pytest hypothesis.strategies pandas h5py jinja2 typer scipy.ndimage scipy.signal
    scipy.stats matplotlib.figure matplotlib.backends.backend_svg""".split()  # noqa: SIM905
"""All are safe to fork. MuJoCo is left out: tests choose its renderer."""


def inside():
    interfaces = [name for _, name in socket.if_nameindex()]
    return "HANDBENCH_ISOLATED" in os.environ and interfaces[:1] == ["lo"]


@functools.cache
def _server():
    as_root = getattr(os, "geteuid", int)() == 0
    unshare = ["unshare", "--net", *([] if as_root else ["--map-root-user"])]
    if (
        not shutil.which("unshare")
        or subprocess.run([*unshare, "true"], capture_output=True).returncode
    ):
        return None
    server = subprocess.Popen(
        [*unshare, sys.executable, "-m", "tests.isolation"],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    atexit.register(server.communicate)  # it ends with its input
    return server


def run_test(test):
    import pytest

    if not (server := _server()):
        pytest.skip("it needs a private network namespace, and `unshare --net` does not work here")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    with tempfile.NamedTemporaryFile("r", encoding="utf-8", errors="replace") as log:
        request = [test, log.name, str(Path.cwd()), environment | {"HANDBENCH_ISOLATED": "1"}]
        print(json.dumps(request), file=server.stdin, flush=True)
        status, output = int(server.stdout.readline()), log.read()
    print(output)
    if status:
        pytest.fail(f"{output[-8000:]}\nexit status {status}", pytrace=False)
    if "1 skipped" in output:
        pytest.skip(output.rpartition("SKIPPED")[2].splitlines()[0])


def _serve():
    """Answers each line of input with the exit status of that test."""
    import fcntl

    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sh", b"lo", _UP).ljust(40, b"\0"))
    for name in _PRELOADED:
        import_module(name)
    gc.freeze()
    for line in sys.stdin:
        if not (child := os.fork()):
            sys.exit(_run_here(*json.loads(line)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def _run_here(test, log, folder, environment):
    import pytest

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    signal.alarm(_LONGEST_S)
    quiet = "-W", "ignore::pytest.PytestAssertRewriteWarning"  # its plug-ins are loaded already
    return pytest.main(["-q", "-s", "-p", "no:cacheprovider", *quiet, test])


if __name__ == "__main__":
    _serve()
