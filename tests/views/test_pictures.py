import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from gpu_dvrp import InputError, Instance, Order, Vehicle, demo_day, plot, solve
from gpu_dvrp.formats import native

HOSTILE = "</script><img src=x onerror=\"document.title='run'\">$\\frac$"


@pytest.fixture(scope="module")
def day():
    orders = [
        Order(HOSTILE, 10, 0, service=10, closes=10),
        Order("b", 10, 10, opens=60),
        Order("c", 0, 10, reveal=30),
        Order("d", 5, 5, demand=9),
    ]
    instance = Instance(orders, [Vehicle(HOSTILE, 0, 0, capacity=1, closes=100)], name=HOSTILE)
    return instance, solve(instance)


def test_the_three_views(day):
    routes, timeline, cost = plot(*day).axes
    assert routes.lines[0].get_xydata().tolist()[:2] == [[0, 0], [10, 0]]
    assert len(timeline.collections[1].get_paths()) == 3
    assert cost.lines[0].get_ydata()[-1] == 40
    with pytest.raises(InputError, match="another day"):
        plot(demo_day(), day[1])


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.html", b"<!doc")]
)
def test_the_command_writes_each_kind(cli, day, name, start):
    Path("day.json").write_text(native.render(day[0]))
    day[1].write("result.json")
    assert cli("plot", "day.json", "result.json", "--out", name)[0] == 0
    assert Path(name).read_bytes().startswith(start)
    assert b"<img" not in Path(name).read_bytes()
    assert cli("plot", "day.json", "result.json", "--out", "a.gif")[0] == 2


def test_clock_times_label_the_time_axis(day):
    figure = plot(replace(day[0], clock=True), day[1], view="timeline")
    assert "01:00" in [label.get_text() for label in figure.axes[0].get_xticklabels()]


def test_a_notebook_shows_the_summary_and_the_map(day):
    page = day[1]._repr_html_()
    assert "&lt;/script&gt;" in page
    assert page.count("<img") == 1
    assert "<img" not in replace(day[1], _map=None)._repr_html_()


@pytest.mark.browser
def test_the_replay_in_a_browser(day, tmp_path):
    from playwright.sync_api import sync_playwright

    shots = Path(os.environ.get("GPU_DVRP_SCREENSHOTS", tmp_path))
    plot(*day, tmp_path / "small.html")
    plot(demo_day(), solve(demo_day()), tmp_path / "demo.html")
    orders = [Order("a", 10, 0, closes=50), Order("b", 20, 0)]
    loaded = Instance(orders, [Vehicle("van", 0, 0, closes=200)], slices="events")
    plot(loaded, solve(loaded, loading="depot"), tmp_path / "depot.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, problems = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda r: r.url.startswith("file:") or problems.append(r.url))

        def at(time):
            page.evaluate(f"slider.value = {json.dumps(time)}; slider.oninput()")
            corners = (
                len(page.get_attribute(f".{k}", "points").split()) for k in ("committed", "planned")
            )
            return page.inner_text("#counts"), *corners

        page.goto((tmp_path / "small.html").as_uri())
        assert page.title().startswith(HOSTILE)
        assert page.locator("img").count() == 0
        assert page.locator(".order title").first.text_content() == HOSTILE
        assert at(5) == ("2 open, 0 served, 1 rejected", 2, 3)
        assert float(page.get_attribute(".vehicle", "cx")) == pytest.approx(500)
        assert at(31) == ("2 open, 1 served, 1 rejected", 2, 4)
        assert at(100)[:2] == ("0 open, 3 served, 1 rejected", 5)
        at(0)
        page.click("button")
        while page.inner_text("output") == "0.0":
            page.wait_for_timeout(50)
        assert page.inner_text("button") == "Pause"

        page.goto((tmp_path / "depot.html").as_uri())
        assert at(5) == ("2 at the depot, 0 on board, 0 served, 0 rejected", 1, 4)
        assert at(45) == ("0 at the depot, 2 on board, 0 served, 0 rejected", 3, 2)

        page.goto((tmp_path / "demo.html").as_uri())
        for time in (0, 300):
            at(time)
            page.screenshot(path=shots / f"replay-{time}.png")
        browser.close()
    assert problems == []
