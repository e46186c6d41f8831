"""Running a test in a network namespace whose only interface is loopback."""

import os
import shutil
import socket
import struct
import subprocess
import sys

_SET_FLAGS, _UP = 0x8914, 0x1


def inside():
    return "HANDBENCH_ISOLATED" in os.environ and [n for _, n in socket.if_nameindex()][:1] == [
        "lo"
    ]


def run_test(test):
    import pytest

    unshare = [
        "unshare",
        "--net",
        *([] if getattr(os, "geteuid", int)() == 0 else ["--map-root-user"]),
    ]
    if (
        not shutil.which("unshare")
        or subprocess.run([*unshare, "true"], capture_output=True).returncode
    ):
        pytest.skip("it needs a private network namespace, and `unshare --net` does not work here")
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    done = subprocess.run(
        [*unshare, sys.executable, __file__, "-q", "-s", "-p", "no:cacheprovider", test],
        env=environment | {"HANDBENCH_ISOLATED": "1"},
        capture_output=True,
        text=True,
        timeout=3600,
    )
    print(done.stdout)
    if done.returncode:
        pytest.fail(done.stdout[-6000:] + done.stderr[-2000:], pytrace=False)
    if "1 skipped" in done.stdout:
        pytest.skip(done.stdout.rpartition("SKIPPED")[2].splitlines()[0])


if __name__ == "__main__":
    import fcntl

    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sh", b"lo", _UP).ljust(40, b"\0"))
    os.execv(sys.executable, [sys.executable, "-m", "pytest", *sys.argv[1:]])
