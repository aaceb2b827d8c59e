"""No folder, however long, refused or full, keeps a kernel from running."""

import errno
import importlib.util
import shutil
import sys
from pathlib import Path

import pytest

import sparopt
from sparopt import kernel_cache
from sparopt.api import warming
from tests.windows_rules import LONGEST_PATH, windows_rules

PACKAGE = Path(sparopt.__file__).parent
STORE_SITE_PACKAGES = 137  # The length of that path in the Microsoft Store's Python.
SOURCE = """
from sparopt.compiling import kernel
@kernel
def a_kernel_whose_name_is_much_longer_than_any_of_ours(value):
    return 2 * value
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a kernel as a new process would, and returns whether it came from the cache."""
    source = tmp_path / "doubling.py"
    source.write_text(SOURCE)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(kernel_cache, "failed_saves", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def was_cached():
        kernel_cache.cache_home.cache_clear()
        spec = importlib.util.spec_from_file_location("doubling", source)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        double = module.a_kernel_whose_name_is_much_longer_than_any_of_ours
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    yield was_cached
    kernel_cache.cache_home.cache_clear()


def of_length(folder, length):
    return folder / ("x" * (length - len(str(folder)) - 1))


def test_the_kernels_fit_inside_the_stores_python(run, tmp_path, monkeypatch):
    package = of_length(tmp_path, STORE_SITE_PACKAGES) / "sparopt"
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(kernel_cache, "__file__", str(package / "kernel_cache.py"))
    with windows_rules() as rules:
        assert (run(), run()) == (False, True)
    assert package in kernel_cache.cache_home().parents and rules.refusals == 0


def test_the_packages_own_files_fit_inside_the_stores_python():
    compiled = (importlib.util.cache_from_source(file) for file in PACKAGE.rglob("*.py"))
    longest = max(len(str(Path(file).relative_to(PACKAGE.parent))) for file in compiled)
    assert STORE_SITE_PACKAGES + 1 + longest <= LONGEST_PATH


@pytest.mark.parametrize("length", [180, 186, 187, 192, 230, 250])
def test_a_folder_without_room_for_the_names_is_passed_over(run, tmp_path, monkeypatch, length):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(of_length(tmp_path, length)))
    with windows_rules(refused_folders=[PACKAGE]):
        assert (run(), run()) == (False, True)


def test_a_refused_folder_is_tried_once(run, tmp_path, monkeypatch):
    """`TemporaryFile` would try it again and again on Windows, so neither we nor numba may call that."""
    monkeypatch.delattr("tempfile.TemporaryFile")
    (tmp_path / "chosen" / "sparopt").mkdir(parents=True)
    with windows_rules(refused_folders=[tmp_path / "chosen", PACKAGE]) as rules:
        assert not run()
        assert rules.refusals == 2
        assert run()
    assert kernel_cache.cache_home() == tmp_path / "user" / "sparopt"


def test_a_kernel_runs_where_nothing_can_be_written(run, tmp_path):
    with windows_rules(refused_folders=[Path(tmp_path.anchor), Path(PACKAGE.anchor)]):
        assert (run(), run()) == (False, False)


def test_a_failed_save_fails_only_warm(run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert (run(), run()) == (False, False)
    monkeypatch.setattr(warming, "failed_saves", kernel_cache.failed_saves)
    for step in ("compile_kernels", "compile_phasing", "simulate", "Evaluator"):
        monkeypatch.setattr(warming, step, lambda *_, **__: None)
    with pytest.raises(sparopt.SparoptError, match=r"not every kernel could be saved.*No space left"):
        sparopt.warm()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: bytes(len(data))])
def test_a_damaged_file_is_made_again(run, tmp_path, suffix, damage):
    run()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (run(), run()) == (False, True)


def test_a_copy_of_the_cache_serves_as_well(run, tmp_path, monkeypatch):
    run()
    shutil.copytree(tmp_path / "chosen", tmp_path / "copy", copy_function=shutil.copyfile)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "copy"))
    assert run()
