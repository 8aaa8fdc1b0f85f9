import pytest

import netroute as nr
from tests.oracles.towns import stops_at

HOSTILE = [
    "{{6*7}} {# {%",
    "</script><img src=x onerror=alert(1)>",
    "`${a}`\\",
    "=1+1",
    "@x",
    "Zoë's",
]


@pytest.fixture(scope="session")
def hostile_plan(town):
    """Its last stop is too heavy, and so unserved."""
    names = [*HOSTILE, HOSTILE[1]]
    points, own = [(300 * k, 10) for k in range(len(names))], {"=note": "-5", "FID": names}
    stops = stops_at(*points, name=names, vehicle=names, demand=[0] * len(HOSTILE) + [2], **own)
    with pytest.warns(nr.NetrouteWarning, match="unserved"):
        return nr.plan_tours(stops, network=town, capacity=1, iterations=50)


@pytest.fixture
def page(browser):
    """Any error, dialog or outside request fails the test."""
    context, complaints = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith("file:") or complaints.append(sent.url))
    yield page
    context.close()
    assert complaints == []


@pytest.fixture
def show(page, tmp_path):
    def open_map(result):
        result.save(tmp_path)
        page.goto((tmp_path / "map.html").as_uri())

    return open_map
