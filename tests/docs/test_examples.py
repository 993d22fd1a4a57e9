"""The examples in the README, the manual and the docstrings."""

import doctest
import importlib
import inspect
import re

import pytest

import perezfast as pf
from tests.docs.pages import PAGES, ROOT, examples, run

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "perezfast").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_page(page):
    run(page)


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted
    assert not failed


def _public():
    for module in (pf, pf.irradiance, pf.meteorology):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield name, value


def test_each_public_name_has_an_example_and_is_in_the_reference():
    assert [name for name, value in _public() if ">>> " not in (value.__doc__ or "")] == []
    listed = set(re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M))
    assert set(pf.__all__) - listed == {"__version__"}
