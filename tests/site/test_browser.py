"""Every page and every deck, in real Chromium."""
# ruff: noqa: E501

import re
import runpy
import subprocess
import zipfile
from fnmatch import fnmatch

import nbformat
import pytest
from axe_playwright_python.base import AXE_SCRIPT
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright

from course_lib.exercises._opening import WHEEL, WHEEL_ADDRESS
from course_tools.site import pages, sheets
from course_tools.site.book import stem
from course_tools.site.pdf import QUICK
from course_tools.site.starter import start

LAPTOP = {"width": 1280, "height": 720}
PHONE = {"width": 360, "height": 740}
OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1:)")

READY = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    document.querySelectorAll('article details').forEach(details => details.open = true);
    document.querySelectorAll('article .toggle-hidden').forEach(box => box.classList.remove('toggle-hidden'));
    document.head.insertAdjacentHTML('beforeend',
        '<style>* { transition: none !important; animation: none !important }</style>');
}"""

# MathJax draws an unknown command in red, and raises no error for it.
BROKEN = r"""() => {
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector('article, main').cloneNode(true);
    prose.querySelectorAll('pre, code, .math, script, style').forEach(element => element.remove());
    return [
        ...all('.math').filter(e => !e.querySelector('mjx-container')).map(e => 'not typeset: ' + e.textContent),
        ...all('mjx-merror, mjx-assistive-mml [mathcolor=red]').map(e => 'bad formula: ' + e.textContent),
        ...(prose.textContent.match(/.{0,30}(\$|\\[a-z(]+|\{[a-z:]+\}|`|:::).{0,30}/g) ?? []).map(t => 'raw markup: ' + t),
        ...all('img').filter(e => !e.naturalWidth).map(e => 'broken image: ' + e.src.slice(0, 99)),
    ];
}"""

# axe's time grows with the square of a page's size, and most elements are glyphs of a formula or
# tokens of code. The glyphs are hidden from it anyway, and one token of each kind is enough.
THIN = """() => {
    document.querySelectorAll('mjx-math, mjx-assistive-mml math').forEach(e => e.replaceChildren());
    document.querySelectorAll('code > span.pre').forEach(span => span.replaceWith(span.textContent));
    const seen = new Set();
    for (const token of document.querySelectorAll('.highlight pre > span, dt.sig > *')) {
        const kind = [token.className, token.closest('.cell_input, .cell_output, .admonition, dl')?.className].join();
        if (seen.has(kind)) token.remove();
        seen.add(kind);
    }
}"""

# Contrast is most of axe's work, and depends only on how a text is painted. So it is measured on
# a few elements of each look: the same colour and type over the same layers of background.
SAMPLE = r"""() => {
    const backdrops = new Map(), counts = new Map();
    const backdrop = element => {
        if (element && !backdrops.has(element)) {
            const {backgroundColor, backgroundImage, opacity, filter, position} = getComputedStyle(element);
            const layer = [backgroundColor, backgroundImage, opacity, filter, position].join();
            const clear = layer == 'rgba(0, 0, 0, 0),none,1,none,static';
            backdrops.set(element, backdrop(element.parentElement) + (clear ? '' : layer));
        }
        return backdrops.get(element) ?? '';
    };
    const sample = [...document.body.querySelectorAll('*')].filter(element => {
        const has_words = [...element.childNodes].some(n => n.nodeType == Node.TEXT_NODE && /\w\w/.test(n.data));
        const has_text = [...element.childNodes].some(n => n.nodeType == Node.TEXT_NODE && n.data.trim());
        if (!has_text || !element.checkVisibility({visibilityProperty: true})) return false;
        const {color, fontSize, fontWeight, textShadow} = getComputedStyle(element);
        const look = [element.localName, has_words, color, fontSize, fontWeight, textShadow, backdrop(element)].join();
        counts.set(look, (counts.get(look) ?? 0) + 1);
        return counts.get(look) <= 2;
    });
    document.querySelectorAll('[data-sample]').forEach(element => element.removeAttribute('data-sample'));
    sample.forEach(element => element.setAttribute('data-sample', ''));
    axe.configure({rules: [{id: 'color-contrast', selector: '[data-sample]'}]});
}"""

AXE = """async rules => {
    const options = {resultTypes: ['violations'], preload: false, selectors: false, ...(rules && {runOnly: rules})};
    const {violations} = await axe.run(document, options);
    return violations.filter(v => ['serious', 'critical'].includes(v.impact)).map(v =>
        `${v.id} (${v.nodes.length}): ${v.nodes[0].html.slice(0, 200)} ${v.nodes[0].failureSummary}`);
}"""

TOO_WIDE = """() => {
    const width = document.documentElement.clientWidth;
    const article = document.querySelector('.bd-article-container');
    return Math.max(document.documentElement.scrollWidth - width, article.scrollWidth - article.clientWidth);
}"""


@pytest.fixture(scope="module")
def browser(chromium):
    """Playwright holds the thread's event loop while it is open, so it ends with this module."""
    with sync_playwright() as playwright:
        window = playwright.chromium.launch(executable_path=chromium, args=QUICK)
        context = window.new_context(viewport=LAPTOP)
        context.add_init_script("try { localStorage.clear() } catch {}")
        context.new_page()  # While one tab stays open, the next needs no new window.
        yield context


@pytest.fixture
def tab(browser):
    """A new tab. ``tab.faults`` lists its errors, and its attempts to reach another host."""

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    page = browser.new_page()
    page.faults = faults = []
    page.set_default_timeout(120_000)
    page.route(OUTSIDE, refuse)
    page.on("pageerror", lambda error: faults.append(f"script: {error}"))
    page.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))
    yield page
    page.close()


def visit(tab, url):
    tab.goto(url)
    tab.evaluate(READY)


def stuck_sliders(tab):
    stuck = []
    for slider in tab.locator(".course-slider").all():
        seen = []
        for key in ("Home", "End"):
            slider.locator("input").press(key)
            seen.append((slider.locator("img").get_attribute("src"), slider.inner_text()))
        if any(first == last for first, last in zip(*seen, strict=True)):
            stuck.append(f"stuck slider: {slider.inner_text()}")
    return stuck


def inaccessible(tab):
    tab.evaluate(THIN)
    tab.evaluate(AXE_SCRIPT)
    tab.evaluate(SAMPLE)
    found = tab.evaluate(AXE, None)
    tab.evaluate("document.documentElement.dataset.theme = 'dark'")
    tab.evaluate(SAMPLE)
    return found + [
        f"dark {v}" for v in tab.evaluate(AXE, ["color-contrast", "link-in-text-block"])
    ]


def test_page(tab, site_url, page_name):
    """One visit serves every check, because typesetting a chapter takes seconds."""
    visit(tab, f"{site_url}{page_name}.html")
    faults = tab.evaluate(BROKEN) + stuck_sliders(tab)
    if "reference/api" in page_name:
        assert tab.evaluate("document.documentElement.scrollHeight") < 16_000, "split the topic"

    tab.set_viewport_size(PHONE)
    if (excess := tab.evaluate(TOO_WIDE)) > 1:
        faults.append(f"scrolls sideways by {excess} pixels on a phone")

    tab.evaluate(THIN)  # first, so that there is less to lay out again
    tab.set_viewport_size(LAPTOP)
    faults += inaccessible(tab)

    faults += tab.faults
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", ["index", "start/likelihood", "reference/api/errors"])
def test_the_menu_opens_on_a_phone(tab, site_url, name):
    """The theme gives every page the same menu, so one page at each depth will do."""
    tab.set_viewport_size(PHONE)
    visit(tab, f"{site_url}book/{name}.html")
    link = tab.locator(".bd-docs-nav a", has_text="Glossary")
    assert not link.is_visible()
    tab.locator("button.primary-toggle:visible").click()
    link.click(trial=True)
    tab.keyboard.press("Escape")
    assert not tab.faults


def test_the_checks_can_fail(tab, site_url):
    visit(tab, f"{site_url}book/reference/glossary.html")
    tab.evaluate(r"""async () => {
        document.querySelector('article').insertAdjacentHTML('beforeend',
            '<p style="color: #ddd">Pale on white</p><p style="color: #222">Dim on black</p>');
        document.querySelector('article').insertAdjacentHTML('afterbegin', String.raw`
            <p><span class="math">\(\nosuchcommand\)</span> <span class="math">\(x^1^2\)</span> $y$</p>
            <img src="absent.png"><div style="width: 2000px">wide</div>`);
        await MathJax.typesetPromise();
    }""")
    found = "\n".join(tab.evaluate(BROKEN) + inaccessible(tab))
    for fault in ("nosuchcommand", "Double exponent", "raw markup", "broken image", "image-alt"):
        assert fault in found
    assert re.search("^color-contrast .*Pale on white", found, re.MULTILINE)
    assert re.search("^dark color-contrast .*Dim on black", found, re.MULTILINE)
    assert tab.evaluate(TOO_WIDE) > 1
    assert any("404" in fault for fault in tab.faults)


def test_search_finds_a_term(tab, site_url):
    tab.goto(site_url)
    tab.wait_for_url("**/book/index.html")
    assert tab.locator("button.search-button__button:visible").count() == 1
    tab.locator("button.search-button__button:visible").click()
    tab.keyboard.type("Hessian")
    tab.keyboard.press("Enter")
    tab.locator("#search-results a[href*='differentiation.html']").first.wait_for()
    assert not tab.faults


def test_old_addresses_in_the_reference_lead_to_the_entry_and_its_source(tab, site):
    overview = (site / "book/reference/api.html").as_uri()  # From a file, with no server.
    for old, new in {
        "models": "api.html#generalised-linear-models",
        "course-lib-plots": "api.html#plots",
        "course_lib.glm": "api/glm.html#course_lib.glm",
        "course_lib.GLMFit.no_longer_there": "api/glm.html#course_lib.GLMFit",
        "course_lib.GLMFit.interval": "#course_lib.*Fit.interval",
        "course_lib.WeibullFit.transform": "api/likelihood.html#course_lib.*.transform",
    }.items():
        tab.goto(f"{overview}#{old}", wait_until="commit")
        tab.wait_for_url(
            lambda url, old=old, new=new: url != f"{overview}#{old}" and fnmatch(url, f"*{new}")
        )
        assert tab.locator(":target").is_visible()

    tab.locator(":target").get_by_role("link", name="[source]").click()
    tab.wait_for_url("**/source/**")
    assert "def transform(" in tab.locator(":target").inner_text()
    tab.set_viewport_size(PHONE)
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert not inaccessible(tab) + tab.faults


def test_slides(tab, root, site, chapter):
    page, deck = pages.read(root, chapter), site / "slides" / f"{stem(chapter)}.html"
    if not page.has_deck:
        assert chapter.startswith(("book/start/", "book/instructors/"))
        assert not deck.exists()
        return
    # From a file, as on a lecturer's laptop.
    tab.goto(deck.as_uri())
    tab.locator("body[data-fitted]").wait_for()
    titles = re.findall(r"^[`:]+\{slide\} (.*)", page.prose, re.MULTILINE)
    assert titles, "a lecture needs text of its own"
    assert tab.locator(".slide").count() == 1 + len(titles) + len(page.slides)
    assert "slide-text" not in (site / f"{chapter}.html").read_text(encoding="utf-8")
    faults = sheets.overflowing(tab) + tab.evaluate(BROKEN)
    assert tab.locator(".question").count(), "a lecture needs a question for the room"

    # Each step of a slide waits for its key, and the answer to a question is one.
    slide = tab.locator(".slide:has(.question)").first
    answer, steps = slide.locator("details p").last, slide.locator(".pause, details").count()
    slide.evaluate("slide => slide.scrollIntoView()")
    position = tab.evaluate("scrollY / innerHeight")
    assert not answer.is_visible()
    for _ in range(steps):
        tab.keyboard.press("Space")
    assert answer.is_visible()
    for key in ["ArrowLeft"] * steps:
        tab.keyboard.press(key)
    assert not answer.is_visible()
    assert tab.evaluate("scrollY / innerHeight") == position
    tab.keyboard.press("ArrowLeft")
    assert tab.evaluate("scrollY / innerHeight") == pytest.approx(position - 1, abs=0.01)

    tab.emulate_media(media="print")  # Every step is shown, so every slider can be moved.
    faults += stuck_sliders(tab) + tab.faults
    assert not faults, "\n".join(faults)


def test_the_set_up_page_leads_to_a_finished_lab(root, tab, site_url, tmp_path, monkeypatch):
    """scripts/walk_as_student.py, less the downloading of other packages and JupyterLab itself."""
    walk = runpy.run_path(root / "scripts" / "walk_as_student.py")
    assert f'@ {site_url}{WHEEL_ADDRESS}"' in walk["read_commands"](tab, site_url, "hosted")[0]
    fetch, second = walk["read_commands"](tab, site_url, "pip")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    subprocess.run(fetch, shell=True, cwd=tmp_path, check=True)
    folder = start.unpack(tmp_path / second.split()[-1])
    with zipfile.ZipFile(folder / WHEEL) as wheel:
        wheel.extractall(tmp_path / "installed")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "installed"))
    lab = nbformat.read(folder / "notebooks" / "newton_lab.ipynb", 4)
    typed = walk["answers"](root / "exercises" / "labs" / "newton.py")
    for cell in lab.cells:
        cell.source = typed.get(cell.source, cell.source)
    lab.cells.append(nbformat.v4.new_code_cell("import course_lib; print(course_lib.__file__)"))
    NotebookClient(lab).execute(cwd=str(folder / "notebooks"))
    report, place = (cell.outputs[0] for cell in lab.cells[-2:])
    assert report.data["text/plain"].startswith("✓")
    assert place.text.startswith(str(tmp_path / "installed"))
