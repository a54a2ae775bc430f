"""A chapter in a real JupyterLab, with a live kernel."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.faults import animations, markup, sliders

CHAPTER = Path(__file__).parents[2] / "book" / "01_sampling.ipynb"
PANEL = "window.jupyterapp?.shell.currentWidget"
MINUTE = 60_000


@pytest.fixture
def lab(tmp_path):
    """The address of a copy of the chapter, on a server that shares nothing with the user's."""
    shutil.copy(CHAPTER, tmp_path)
    settings = tmp_path / "config/lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Render every cell, and not only those on the screen.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    (tmp_path / "config/labconfig").mkdir()
    # The first, if installed, would render MyST directives; the second asks about the news.
    unwanted = ("jupyterlab-myst", "@jupyterlab/apputils-extension:announcements")
    stock = {"disabledExtensions": dict.fromkeys(unwanted, True)}
    (tmp_path / "config/labconfig/page_config.json").write_text(json.dumps(stock))

    token = secrets.token_hex()
    folders = {f"JUPYTER_{n.upper()}_DIR": str(tmp_path / n) for n in ("config", "data", "runtime")}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root"),
        *("--ip=127.0.0.1", "--port=0", "--LabApp.expose_app_in_browser=True"),
        "--LabApp.extension_manager=readonly",  # the default one looks up packages online
    ]
    environment = {**os.environ, **folders, "JUPYTER_TOKEN": token}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            yield f"{address(tmp_path / 'runtime')}lab/tree/{CHAPTER.name}?token={token}"
        finally:
            server.terminate()


def address(runtime):
    # The server writes its JSON file first, and then this one.
    for _ in range(600):
        if any(runtime.glob("jpserver-*-open.html")):
            return json.loads(next(runtime.glob("jpserver-*.json")).read_text())["url"]
        time.sleep(0.1)
    pytest.fail("JupyterLab did not start")


def test_a_chapter_runs_and_responds(page, lab):
    page.goto(lab)
    idle = f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'"
    page.wait_for_function(idle, timeout=2 * MINUTE)
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    page.wait_for_function(
        f"""{PANEL}.content.widgets.every(({{model}}) => model.type !== 'code'
            || model.executionCount) || document.querySelector('[data-mime-type$=stderr]')""",
        timeout=5 * MINUTE,
    )
    assert page.locator("[data-mime-type$=stderr]").all_inner_texts() == []

    widget = page.locator(".widget-vbox:has(.noUi-handle)").first
    picture, handle = widget.locator("img"), widget.locator(".noUi-handle").first
    before = picture.get_attribute("src")
    handle.press("ArrowRight" if float(handle.get_attribute("aria-valuenow")) == 0 else "ArrowLeft")
    page.wait_for_function(
        "([box, before]) => (box.querySelector('img')?.src ?? before) !== before",
        arg=[widget.element_handle(), before],
    )

    cells = page.locator(".jp-Notebook .jp-Cell")
    sources = page.evaluate(f"{PANEL}.content.widgets.map(c => c.model.sharedModel.getSource())")
    solutions = [k for k, source in enumerate(sources) if source == "#### Solution"]
    assert len(solutions) >= 3
    for k in solutions:
        expect(cells.nth(k)).to_be_visible()
        expect(cells.nth(k + 1)).to_be_hidden()
    cells.nth(solutions[0]).locator(".jp-showHiddenCellsButton").click()
    expect(cells.nth(solutions[0] + 1)).to_be_visible()

    prose = ".jp-MarkdownOutput:visible, figcaption:visible, .widget-htmlmath:visible"
    assert page.locator(prose).locator("mjx-container").count() > 0
    assert [*markup(page, prose), *sliders(page), *animations(page)] == []
