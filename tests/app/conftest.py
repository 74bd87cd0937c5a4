import pytest
from app_page import AppPage

from respmotion.app.serving import running


@pytest.fixture(scope="session")
def app():
    with running() as own:
        yield own


@pytest.fixture(scope="session")
def _app_tab(tab):
    # What is left of 1366 × 768 below the browser's own bars.
    return tab.context.browser.new_context(viewport={"width": 1366, "height": 650}).new_page()


@pytest.fixture
def ui(app, _app_tab, tmp_path, monkeypatch):
    """The first page. No flow may log an error, or ask anything of another address."""
    monkeypatch.chdir(tmp_path)
    own, trouble = app.address.partition("?")[0], []
    listeners = {
        "console": lambda message: message.type == "error" and trouble.append(message.text),
        "pageerror": lambda error: trouble.append(error.stack),
        "request": lambda r: r.url.startswith((own, "data:", "blob:")) or trouble.append(r.url),
    }
    for event, listener in listeners.items():
        _app_tab.on(event, listener)
    page = AppPage(_app_tab)
    page.start(app.address)
    yield page
    is_too_wide = _app_tab.evaluate("document.documentElement.scrollWidth > innerWidth")
    for event, listener in listeners.items():
        _app_tab.remove_listener(event, listener)
    assert not trouble and not is_too_wide
