"""An install that its user cannot write to, as in a container or on a shared cluster."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import qbrink
from clusters import require_namespaces
from qbrink.support import caches

USER = 54321
# The test's own folder stands for /tmp, which is all that the user can write to. Python and its
# packages are mounted there too, as they may lie below a folder that is closed to others.
AS_A_STRANGER = f"""
mount --bind "{sys.base_prefix}" "$0/python" && mount --bind "{sys.prefix}" "$0/packages" &&
mount --rbind "$0" /tmp && cd /tmp && ip link set lo up &&
exec setpriv --reuid {USER} --regid {USER} --clear-groups env -i PATH="$PATH" "$@"
"""


@pytest.mark.slow
def test_the_main_job_runs_for_a_user_with_no_home_folder(tmp_path):
    require_namespaces()
    if os.geteuid():
        pytest.skip("needs the right to become another user")
    package, compiled = Path(qbrink.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(package, tmp_path / "site/qbrink", ignore=compiled)
    shutil.copytree(package.parents[1] / "tasks", tmp_path / "site/qbrink/tasks")
    for name in ("python", "packages"):
        (tmp_path / name).mkdir()
    tmp_path.chmod(0o1777)
    packages = Path("/tmp/packages", Path(sysconfig.get_path("purelib")).relative_to(sys.prefix))
    python = Path("/tmp/python", Path(sys.executable).resolve().relative_to(sys.base_prefix))
    command = ["unshare", "--net", "--mount", "sh", "-c", AS_A_STRANGER, tmp_path]
    command += [f"PYTHONPATH=/tmp/site:{packages}", "LD_LIBRARY_PATH=/tmp/python/lib", python]
    command += ["-m", "qbrink", "run", "phase-diagram", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["complete"]
    assert [*tmp_path.glob(f"qbrink-cache-{USER}/numba/*/*.nbi")]
    assert "Matplotlib" not in done.stderr


@pytest.mark.parametrize("mode", [0o700, 0o777])
def test_a_cache_that_others_could_fill_is_not_used(monkeypatch, tmp_path, mode):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (usual := tmp_path / f"qbrink-cache-{os.getuid()}").mkdir()
    usual.chmod(mode)
    assert (caches._private_folder() == usual) == (mode == 0o700)
