"""The examples in docstrings run, from an empty folder, and print what they say."""

import doctest
from importlib import import_module

import pytest

import estimation
from estimation.core.resources import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in ("estimation", "explorer")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES)
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted and not failed


@pytest.mark.parametrize("name", estimation.__all__)
def test_each_public_name_has_an_example(name):
    assert ">>> " in getattr(estimation, name).__doc__
