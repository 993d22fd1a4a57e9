"""Running the examples of a page of the manual.

    python -m tests.docs.pages docs/roof.md

also replaces the pictures that the page shows with those that its examples draw.
"""

import contextlib
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

from click.testing import CliRunner

from perezfast.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^(<!-- not run -->\n+)?```(\w*)\n(.*?)^```$", re.M | re.S)


def examples(page):
    """Each block of Python and each `perezfast` command, with its language and line."""
    text = page.read_text("utf-8")
    for block in _BLOCK.finditer(text):
        skipped, language, code = block.groups()
        line = text.count("\n", 0, block.start(3))
        if language == "python" and not skipped:
            yield language, line, code
        elif language == "sh" and not skipped:
            for command in code.replace("\\\n", " ").splitlines():
                if command.startswith("perezfast "):
                    yield language, line, command


def run(page):
    """Run the examples in order, in the working directory."""
    names = {"__name__": "example"}
    for language, line, code in examples(page):
        if language == "python":
            exec(compile("\n" * line + code, str(page), "exec"), names)
            continue
        done = CliRunner().invoke(
            main, shlex.split(code, comments=True)[1:], catch_exceptions=False
        )
        assert done.exit_code == 0, f"{page.name}:{line}: {code}\n{done.output}"
        print(f"$ {code}\n{done.output}")


if __name__ == "__main__":
    for page in (Path(name).resolve() for name in sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run(page)
            for name in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"), re.S):
                if Path(name).exists():
                    shutil.copy(name, page.parent)
