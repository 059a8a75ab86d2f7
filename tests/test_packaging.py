"""The package as it is installed."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import quditir

ROOT = Path(__file__).parents[1]
FOLDERS = ("quditir", "frontends", "passes", "backends")


def python(*words, cwd, path):
    # Without `site`, the editable install of this checkout cannot stand in for a missing file.
    env = os.environ | {"PYTHONPATH": os.pathsep.join([str(path), sysconfig.get_path("purelib")])}
    command = [sys.executable, "-S", *map(str, words)]
    return subprocess.run(command, cwd=cwd, env=env, check=True, capture_output=True).stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel, built from a local git URL and installed in a folder of its own."""
    scratch = tmp_path_factory.mktemp("packaging")
    copy = scratch / "copy"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "."], ["commit", "-qm", "copy"]):
        subprocess.run([*git, *words], cwd=copy, check=True)
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run([*pip, "wheel", "--no-deps", f"git+{copy.as_uri()}"], cwd=scratch, check=True)
    (wheel,) = scratch.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", scratch / "site", wheel], check=True)
    return scratch / "site"


def test_every_source_file_ships(installed):
    for name in FOLDERS:
        home = installed / "quditir" / ("" if name == "quditir" else name)
        files = [p for p in (ROOT / name).rglob("*.*") if "__pycache__" not in p.parts]
        assert [p for p in files if not (home / p.relative_to(ROOT / name)).exists()] == []
    assert sorted(p.name for p in installed.iterdir() if "." not in p.name) == ["bin", "quditir"]


def test_the_installed_command_compiles_and_runs_the_cube(installed, tmp_path, published):
    quditc = installed / "bin" / "quditc"
    python(quditc, "lattice", "cube", "-o", "cube.qir", cwd=tmp_path, path=installed)
    out = python(quditc, "run", "cube.qir", "--passes", "--json", cwd=tmp_path, path=installed)
    expected = published("cube")["trotter"]["1"]["0.32"]
    assert json.loads(out)["observables"]["face_a"] == pytest.approx(expected, abs=2e-8)


def test_python_started_in_the_checkout_finds_the_layers(installed):
    code = "import quditir.passes as p; print(p.__file__)"
    assert (
        Path(python("-c", code, cwd=ROOT, path=installed).decode().strip()).parent
        == ROOT / "passes"
    )


def test_every_public_name_loads():
    assert sorted(quditir.__all__) == sorted(["__version__", *quditir._HOMES])
    assert all(getattr(quditir, name) is not None for name in quditir.__all__)


def test_an_install_with_nowhere_to_cache_still_runs(installed, tmp_path, monkeypatch):
    # Files where the cache folders would go stop even a user whom permissions do not.
    site = shutil.copytree(installed, tmp_path / "site", ignore=lambda *_: ["__pycache__"])
    for package in list(site.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    program = tmp_path / "p.qir"
    program.write_text("qudit<3> q; h<0,2> q; observe top = P<2> q;")
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(program / "nowhere"))
    out = python(site / "bin" / "quditc", "run", program, cwd=tmp_path, path=site)
    assert out.startswith(b"top = 0.5000000000") and not list(tmp_path.rglob("*.nbi"))
