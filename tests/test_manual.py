"""The code in the docstrings, the README and the manual runs, and prints what they show."""

import doctest
import importlib
import importlib.util
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import fastregime as fr

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MODULES = [
    module.name
    for module in pkgutil.walk_packages(fr.__path__, "fastregime.")
    if "._kernels." not in module.name
    and ">>>" in Path(importlib.util.find_spec(module.name).origin).read_text(encoding="utf-8")
]
NEEDS_MIP = re.compile(r'to_mip|"miqp"[,)]|"bcd"[,)]')


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", MODULES)
def test_docstring_examples(name, plt):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(importlib.import_module(name)):
        if any(NEEDS_MIP.search(example.source) for example in test.examples):
            pytest.importorskip("mip")
        assert runner.run(test).failed == 0


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.stem)
def test_page_runs(page, plt, tmp_path, monkeypatch):
    code = "\n".join(blocks(page, "python"))
    if NEEDS_MIP.search(code):
        pytest.importorskip("mip")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "img").mkdir()
    exec(compile(code, str(page), "exec"), {"__name__": "__main__"})


def test_the_readme_shows_the_quickstart_and_its_output(capsys):
    script, readme = ROOT / "examples" / "quickstart.py", ROOT / "README.md"
    assert blocks(readme, "python")[0] in script.read_text(encoding="utf-8")
    runpy.run_path(str(script))
    assert capsys.readouterr().out == blocks(readme, "text")[0]
