"""usage: python3 -m tests.clients.run SERVER [TEXT]

Runs each *_test.* file here whose name has TEXT, against a server of its own. A file finds the
port in LAZYCACHE_PORT, and prints "ok NAME" or "not ok NAME" for each of its cases. If its name has
"cluster", the server has cluster-emulation on.
"""
import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.compare.machine import reserved_port

INTERPRETERS = {
    ".js": ["node", "--test-reporter=tap"],
    ".php": ["php"],
    ".py": [sys.executable, "-B"],
    ".rb": ["/usr/bin/ruby"],
}
TIME_LIMIT_SECONDS = 120


@contextlib.contextmanager
def serving(program, emulates_cluster):
    with reserved_port() as port, tempfile.TemporaryDirectory() as folder, subprocess.Popen(
        [program, "--bind", "127.0.0.1", "--port", str(port), "--dir", folder, "--threads", "2",
         "--cluster-emulation", "yes" if emulates_cluster else "no"],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
    ) as server:
        log = ""
        try:
            for line in server.stdout:
                log += line
                if "Ready to accept" in line:
                    break
            else:
                sys.exit(f"The server did not start:\n{log}")
            yield str(port)
        finally:
            server.terminate()
            log += server.communicate()[0]
        if server.returncode:
            sys.exit(f"The server ended with status {server.returncode}:\n{log}")


def run_file(path, port):
    """Returns how many cases passed and how many failed."""
    result = subprocess.run(
        ["timeout", "--verbose", str(TIME_LIMIT_SECONDS), *INTERPRETERS[path.suffix], path],
        env={**os.environ, "LAZYCACHE_PORT": port},
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace",
    )
    passed = len(re.findall("^ok ", result.stdout, re.MULTILINE))
    failed = len(re.findall("^not ok ", result.stdout, re.MULTILINE))
    if failed or result.returncode or not passed:
        print(f"FAIL {path.name}\n{result.stdout}", flush=True)
        return passed, max(failed, 1)
    print(f"ok   {path.name}: {passed} cases", flush=True)
    return passed, 0


def main(program, only=""):
    counts = []
    for path in sorted(Path(__file__).parent.glob("*_test.*")):
        if only in path.name:
            with serving(program, "cluster" in path.name) as port:
                counts.append(run_file(path, port))
    passed, failed = sum(count[0] for count in counts), sum(count[1] for count in counts)
    print(f"{passed} passed, {failed} failed")
    return 1 if failed or not passed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
