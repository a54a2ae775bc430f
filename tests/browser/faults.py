"""What a reader could find wrong with a built page. Each check yields its complaints."""

import re
from urllib.parse import unquote, urldefrag

from playwright.sync_api import TimeoutError as BrowserTimeout

MAX_BYTES = 5_000_000
PHONE = {"width": 360, "height": 740}

# The text of some elements, without their code and typeset maths.
PROSE = """elements => elements.map(element => {
    const copy = element.cloneNode(true);
    copy.querySelectorAll("pre, code, script, mjx-container").forEach(node => node.remove());
    return copy.textContent;
}).join(" ")"""
RAW_MARKUP = r"\$|\\[a-zA-Z(\[]+|```|:::|\{[a-z:]+\}|\*\*\w[^*\n]*\*\*|\]\("


def page_faults(page, url):
    """Open `url`, use it as a reader would, and list all that is wrong."""
    faults, responses = [], []
    page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
    page.on("requestfailed", lambda request: faults.append(f"failed request: {request.url}"))
    page.on("response", lambda response: responses.append(response))
    page.goto(url)
    page.evaluate("window.MathJax?.startup?.promise")
    if page.locator("details.solution[open]").count():
        faults.append("a solution starts unfolded")
    page.evaluate("document.querySelectorAll('article details').forEach(fold => fold.open = true)")
    for check in (markup, links, pictures, sliders, animations, sideways_scroll):
        faults.extend(check(page))
    faults.extend(f"failed request: {r.url}" for r in responses if r.status >= 400)
    # The theme and MathJax are fetched once for the whole book, so no page is charged for them.
    weight = sum(len(r.body()) for r in responses if r.ok and "/_static/" not in r.url)
    if weight > MAX_BYTES:
        faults.append(f"too heavy: {weight} bytes")
    return faults


def markup(page, prose="article"):
    # MathJax sets an unknown command in red, and reports no error.
    for error in page.locator("mjx-merror, mjx-mtext[style*='red']").all():
        source = error.evaluate("node => node.closest('mjx-container').textContent")
        yield f"MathJax error: {error.get_attribute('data-mjx-error') or source}"
    for match in re.finditer(f"({RAW_MARKUP}).{{0,40}}", page.locator(prose).evaluate_all(PROSE)):
        yield f"unrendered markup: {match[0]}"


def links(page):
    origin = page.evaluate("location.origin")
    anchors = {}
    for link in page.evaluate("[...document.links].map(link => link.href)"):
        if link.startswith(origin):
            url, anchor = urldefrag(link)
            anchors.setdefault(url, set()).add(unquote(anchor))
    for url, names in anchors.items():
        names.discard("")
        response = page.request.fetch(url, method="GET" if names else "HEAD")
        if not response.ok:
            yield f"broken link: {url}"
        elif names:
            for name in names - set(re.findall(r'\bid="([^"]+)"', response.text())):
                yield f"broken anchor: {url}#{name}"


def pictures(page):
    for image in page.locator("article img").all():
        if not image.get_attribute("alt"):
            yield "a picture has no alt text"
        if not image.evaluate("image => image.decode().then(() => true, () => false)"):
            yield f"a picture does not load: {image.get_attribute('alt')}"


def changes(page, image, action, milliseconds=2000):
    """Whether `image` shows another picture soon after `action`."""
    before = image.evaluate("image => image.src")
    action()
    try:
        page.wait_for_function(
            "([image, before]) => image.src !== before && image.complete && image.naturalWidth",
            arg=[image.element_handle(), before],
            timeout=milliseconds,
        )
    except BrowserTimeout:
        return False
    return True


def sliders(page):
    for player in page.locator(".rl-player").all():
        image = player.locator("img")
        for handle in player.locator("input").all():
            start, seen = handle.input_value(), set()
            handle.press("Home")
            for _ in range(int(handle.get_attribute("max")) + 1):
                seen.add(image.get_attribute("src"))
                page.keyboard.press("ArrowRight")
            if len(seen) < 2:
                yield f"dead slider: {handle.get_attribute('aria-label')}"
            handle.fill(start)


def animations(page):
    for player in page.locator(".rl-player:has(button)").all():
        image, button = player.locator("img"), player.locator("button")
        if not changes(page, image, lambda button=button: button.press("Enter")):
            yield "an animation does not play"
        button.press("Enter")
        if changes(page, image, lambda: None, milliseconds=600):
            yield "an animation does not pause"


def sideways_scroll(page):
    page.set_viewport_size(PHONE)
    try:  # the sidebars take a moment to slide away
        page.wait_for_function("document.documentElement.scrollWidth <= innerWidth", timeout=2000)
    except BrowserTimeout:
        yield "sideways scroll at phone width"
