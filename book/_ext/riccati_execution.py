"""Execute the notebooks side by side, and again whenever the library changes."""

import hashlib
import os
import shutil
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from jupyter_cache import get_cache
from jupyter_cache.executors import load_executor
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment


def fingerprint() -> str:
    """A hash of what the outputs depend on, apart from the notebooks themselves."""
    digest = hashlib.sha256()
    library = Path(str(files("riccati_lab")))
    for path in sorted([*library.rglob("*.py"), *library.rglob("*.js")]):
        digest.update(path.read_bytes())
    for package in ("numpy", "scipy", "numba", "matplotlib", "sympy"):
        digest.update(version(package).encode())
    return digest.hexdigest()[:16]


def choose_cache(app: Sphinx, config: Config) -> None:
    """Keep outputs under the library's fingerprint: the cache itself sees only the cells."""
    cache = Path(app.outdir).parent / ".jupyter_cache" / fingerprint()
    for other in cache.parent.glob("*/"):
        if other != cache:
            shutil.rmtree(other)
    config.nb_execution_cache_path = str(cache)


def reread_all(app: Sphinx, env: BuildEnvironment, *changes: set[str]) -> set[str]:
    """Read every page anew, or a second build would pass over the first one's warnings."""
    return env.found_docs


def execute(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Fill the cache on all cores. MyST-NB then reruns any notebook that failed, and reports it."""
    if app.config.nb_execution_mode != "cache":
        return
    cache = get_cache(app.config.nb_execution_cache_path)
    paths = [str(env.doc2path(name)) for name in docnames]
    records = [cache.add_nb_to_project(path) for path in paths if path.endswith(".ipynb")]
    if keys := [r.pk for r in records if cache.get_cached_project_nb(r.pk) is None]:
        executor = load_executor("local-parallel", cache)
        executor.run_and_cache(filter_pks=keys, timeout=app.config.nb_execution_timeout)


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    # The kernels inherit these: no progress bars, and sliders over prepared frames.
    os.environ.update(RICCATI_LAB_PROGRESS="0", RICCATI_LAB_STATIC="1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The notebooks already fill the cores.
    app.connect("config-inited", choose_cache)
    app.connect("env-get-outdated", reread_all)
    app.connect("env-before-read-docs", execute)
    return {"parallel_read_safe": True}
