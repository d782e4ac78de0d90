"""Every way to install Cholla. Slow and in need of a package index, so only `make test-install`."""

import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from tests.install.beside import NAMES, output, swept, write_project

ROOT = Path(__file__).parents[2]
WHEELS = ["wheel", "links absent", "links as text", "sdist", "oldest backend"]


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """An environment that gets Cholla's own dependencies, and no extra."""
    folder = tmp_path_factory.mktemp("venv")
    output(sys.executable, "-m", "venv", folder)
    return folder / "bin" / "python"


def copy_of_checkout(copy):
    listed = output("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0")[:-1]:
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name, follow_symlinks=False)
    return copy


def wheel_of(source, way, python):
    if way.startswith("links"):
        for link in [path for path in source.glob("*/*") if path.is_symlink()]:
            target = link.readlink()
            link.unlink()
            if way == "links as text":  # As git checks them out where it cannot make links.
                link.write_text(str(target))
    project = source / "pyproject.toml"
    (backend,) = tomllib.loads(project.read_text())["build-system"]["requires"]
    if way == "oldest backend":
        project.write_text(project.read_text().replace(backend, backend.replace(">=", "==")))
    dist = source.with_name("dist")
    if way == "sdist":
        tools = source.with_name("tools")
        output(python, "-m", "pip", "install", "--target", tools, backend)
        build = f"import sys; sys.path.insert(0, {str(tools)!r}); import hatchling.build as b"
        output(python, "-c", f"{build}; b.build_sdist({str(dist)!r})", cwd=source)
        (source,) = dist.glob("*.tar.gz")
    output(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", dist, source)
    (wheel,) = dist.glob("*.whl")
    return wheel


@pytest.fixture(scope="module", params=[*WHEELS, "git", "editable"])
def installed(request, python, tmp_path_factory):
    """Install Cholla in one way, and yield what pip was given."""
    way, source = request.param, copy_of_checkout(tmp_path_factory.mktemp("build") / "source")
    if way == "git":
        author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
            output("git", *words, cwd=source)
        target = [f"git+{source.as_uri()}"]
    else:
        target = ["--editable", source] if way == "editable" else [wheel_of(source, way, python)]
    output(python, "-m", "pip", "install", *target)
    yield target[-1]
    output(python, "-m", "pip", "uninstall", "--yes", "cholla")


@pytest.mark.parametrize("installed", WHEELS, indirect=True)
def test_the_wheel_holds_all_of_cholla_and_nothing_else(installed):
    with zipfile.ZipFile(installed) as wheel:
        held = sorted(name for name in wheel.namelist() if ".dist-info/" not in name)
    sources = copy_of_checkout(installed.with_name("expected"))
    expected = [
        Path("cholla", path.relative_to(sources / top if top == "cholla" else sources)).as_posix()
        for top in ("cholla", *NAMES)
        for path in (sources / top).rglob("*")
        if path.is_file()
    ]
    assert held == sorted(expected)
    data = ["py.typed", "__init__.pyi", "page/page.html", "scenarios/shipped/tour.toml"]
    assert {f"cholla/{name}" for name in data} <= set(held)


def test_no_other_name_is_installed(installed, python, tmp_path):
    code = f"import importlib.util as u; print(*filter(u.find_spec, {('cholla', *NAMES, 'tests')}))"
    assert output(python, "-c", code, cwd=tmp_path) == "cholla\n"


@pytest.mark.parametrize("with_init", [True, False])
def test_it_works_beside_a_users_packages(installed, python, tmp_path, with_init):
    write_project(tmp_path, with_init)
    cholla = python.with_name("cholla")
    assert output(python, "program.py", cwd=tmp_path) == "4\n"
    assert swept(cholla, cwd=tmp_path) == 4
    output(cholla, "run", "tour", "--html", "tour.html", cwd=tmp_path)
    assert "<script" in (tmp_path / "tour.html").read_text(encoding="utf-8")


def test_mypy_sees_the_types(installed, python, tmp_path, tmp_path_factory):
    calls = ['cholla.sweep("path:n=3", seeds=3, corrupt=range(2))', 'cholla.sweep("g", sead=3)']
    (tmp_path / "user.py").write_text("\n".join(["import cholla", *calls]))
    cache = tmp_path_factory.getbasetemp() / "mypy"
    mypy = [sys.executable, "-m", "mypy", "--python-executable", python, "--cache-dir", cache]
    done = subprocess.run([*mypy, "user.py"], cwd=tmp_path, capture_output=True, text=True)
    assert 'user.py:3: error: Unexpected keyword argument "sead"' in done.stdout
    assert "Found 1 error" in done.stdout
