import shutil

import pytest

from tests.report.documents import ENGINES

sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="module", params=ENGINES)
def opened(request, browser, rendered, tmp_path_factory):
    """The report on a phone, away from its project as if it had been e-mailed; what it asked for; what went wrong."""
    alone = tmp_path_factory.mktemp("inbox") / "report.html"
    shutil.copyfile(rendered(request.param) / "x.html", alone)
    page, requests, errors = browser.new_page(viewport={"width": 400, "height": 800}), [], []
    page.on("request", lambda sent: requests.append(sent.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(alone.as_uri())
    return page, [url for url in requests if url != alone.as_uri() and not url.startswith("data:")], errors


def test_the_page_asks_for_nothing_and_logs_no_error(opened):
    assert opened[1:] == ([], [])


def test_every_image_loads_and_has_alt_text(opened):
    images = opened[0].eval_on_selector_all("img", "all => all.map(image => [image.naturalWidth, image.alt])")
    assert len(images) > 20
    assert [image for image in images if not all(image)] == []


def test_every_link_leads_to_one_place_in_the_page(opened):
    links = opened[0].eval_on_selector_all("a", "all => all.map(link => link.getAttribute('href'))")
    ids = opened[0].eval_on_selector_all("[id]", "all => all.map(element => '#' + element.id)")
    assert len(links) > 40
    assert [link for link in links if ids.count(link) != 1] == []


@pytest.mark.parametrize("width", [400, 800, 1280])
def test_the_page_never_scrolls_sideways(opened, width):
    opened[0].set_viewport_size({"width": width, "height": 800})
    assert opened[0].evaluate("document.documentElement.scrollWidth") <= width
