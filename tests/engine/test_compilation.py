"""The hot loops are vector code with no library call, and the disk cache can be trusted."""

import os
import pkgutil
import platform
import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import perezfast.engine
import perezfast.kernels
from perezfast.engine.stage import Stage

MODULES = [
    module.name
    for package in (perezfast.engine, perezfast.kernels)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
]
STAGES = {v for m in MODULES for v in vars(import_module(m)).values() if isinstance(v, Stage)}


def test_the_search_finds_every_stage():
    files = Path(perezfast.__file__).parent.rglob("*.py")
    assert len(STAGES) == sum(file.read_text().count("\n@stage\n") for file in files) > 40


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("stage", sorted(STAGES, key=repr), ids=repr)
def test_each_stage_is_vector_code(stage):
    assembly = stage.compile(cached=False)._library.get_asm_str()
    # The wrapper that follows the loop only reports Python exceptions.
    loop = re.split(r"^\s*\.(?:globl|weak)\s+\"?_?cfunc\.", assembly, flags=re.M)[0]
    instructions = re.findall(r"^\t([a-z]\w+)", loop, re.M)
    sums = r"v?(?:add|sub|mul|div|sqrt|max|min|fn?m(?:add|sub)\d+)"

    def count(pattern):
        return sum(bool(re.fullmatch(pattern, name)) for name in instructions)

    assert count(r"v?\w+p[sd]") > 0
    assert count("callq?") == 0
    # A few scalar ones prepare the step's numbers. Work done lane by lane would be 16 or more.
    assert count(sums + "s[sd]") < 16
    sums_up = stage.module.endswith(("normal_equations", "candidates"))
    if not (sums_up or stage.name.startswith(("accumulate", "summed_"))):
        assert count(sums + "pd") == 0, "float64 halves the width"


def test_the_cache_sees_a_change_in_an_inlined_function(tmp_path):
    shutil.copytree(Path(perezfast.__file__).parent, tmp_path / "perezfast")
    script = (
        "import logging, numpy; logging.basicConfig(level='INFO')\n"
        "from perezfast.kernels.sun import distance_factors\n"
        "print(distance_factors(numpy.array([100.0]))[0])"
    )

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", script]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return float(done.stdout), "Compiling" in done.stderr

    first, compiled = run()
    assert compiled
    assert run() == (first, False)
    maths = tmp_path / "perezfast/engine/maths.py"
    maths.write_text(maths.read_text().replace("return angle * fitted", "return 0 * fitted"))
    changed, compiled = run()
    assert compiled
    assert changed != first


@pytest.mark.parametrize(
    "change",
    [
        "del numba.core.compiler.CompileResult._rebuild, numba.core.compiler.CompileResult._reduce",
        "del numba.core.caching.NullCache",
    ],
)
def test_a_numba_without_its_private_interfaces_only_starts_slower(change):
    script = (
        f"import numba.core.ccallback, numpy; {change}\n"
        "from perezfast.kernels.sun import distance_factors, site\n"
        "assert site.compiled.address; print(distance_factors(numpy.array([3.0]))[0])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert float(done.stdout or 0) == pytest.approx(1.035, abs=1e-3), done.stderr
