import os
import re
import sys
from pathlib import Path

import pytest
from numba.misc import appdirs

import qbrink
from qbrink.sweep.addresses import chosen_address
from qbrink.sweep.local_ray import home_without_cloud_probe, require_traced_version, temp_root


@pytest.mark.parametrize("version", ["2.53.0", "2.62.0", "3.0.0.dev0"])
def test_a_ray_that_is_not_known_to_stay_on_loopback_is_not_started(version):
    with pytest.raises(qbrink.RunError, match=f"Ray {version} is installed. Run `pip install"):
        require_traced_version(version)


def test_only_the_local_start_uses_rays_internals():
    sources = Path(qbrink.__file__).parent.rglob("*.py")
    private = re.compile(r"\bray\.(_(?!_version__)|experimental)|from ray import .*\b_")
    users = {path.name for path in sources if private.search(path.read_text("utf-8"))}
    assert users == {"local_ray.py"}


def test_a_long_temporary_folder_is_kept_only_on_windows(monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", folder := r"C:\Users\someone\AppData\Local\Temp")
    assert [*map(temp_root, ("win32", "darwin"))] == [folder, "/tmp"]


def test_numbas_cache_on_macos_is_the_users_own_while_ray_starts(monkeypatch, tmp_path):
    (caches := tmp_path / "user/Library/Caches").mkdir(parents=True)
    (home := tmp_path / "ray").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "user"))
    monkeypatch.setattr(appdirs, "system", "darwin")
    with home_without_cloud_probe(home):
        assert os.environ["HOME"] == os.environ["USERPROFILE"] == str(home)
        assert Path(appdirs.user_cache_dir("numba")).resolve() == caches / "numba"


@pytest.mark.parametrize(
    ("given", "inherited", "chosen"),
    [
        (None, "head:6379", "head:6379"),
        ("other:1", "head:6379", "other:1"),
        ("local", "head:6379", None),
        (None, "local", None),
        (None, " ", None),
    ],
)
def test_an_address_comes_before_the_environments(monkeypatch, given, inherited, chosen):
    monkeypatch.delitem(sys.modules, "ray", raising=False)
    monkeypatch.setenv("RAY_ADDRESS", inherited)
    assert chosen_address(given) == chosen


def test_a_dashboards_url_in_the_environment_is_not_passed_over_in_silence(monkeypatch):
    monkeypatch.delitem(sys.modules, "ray", raising=False)
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    with pytest.warns(RuntimeWarning, match="runs on this machine"):
        assert chosen_address(None) is None
