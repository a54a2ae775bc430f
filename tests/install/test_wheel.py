"""Install as a user would, away from the checkout, and build the book from there.

Set RICCATI_LAB_INSTALL=git to install the last commit from a git URL instead of from a wheel.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_an_installed_package_builds_its_book(tmp_path):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    if os.environ.get("RICCATI_LAB_INSTALL") == "git":
        source = f"git+{ROOT.as_uri()}"
    else:
        run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)  # by way of the sdist
        source = next(tmp_path.glob("dist/*.whl")).as_uri()
    run(sys.executable, "-m", "venv", "venv")
    scripts = tmp_path / "venv" / "bin"
    run(scripts / "pip", "install", "--quiet", "--no-compile", f"riccati-lab[book] @ {source}")
    assert list(tmp_path.glob("venv/lib/*/site-packages/riccati_lab/py.typed"))

    run(scripts / "riccati-lab", "copy", "my book")
    run(scripts / "jupyter-book", "build", "my book", "--warningiserror", "--keep-going")
    chapter = tmp_path / "my book/_build/html/book/01_sampling.html"
    assert 'class="rl-player"' in chapter.read_text(encoding="utf-8")
