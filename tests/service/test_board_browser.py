"""The three pages in Chromium, against a real service."""

import json
import re
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from gpu_dvrp.service.board.demo_drivers import ServiceClient
from tests.support.roads import at

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)

MARKUP = '<img src=x onerror="alert(1)"> & #1?'
VANS = {"id": "van", "count": 2, "capacity": 10, "shift": "8:00-17:00"}
SERVER = """
import json, sys
from gpu_dvrp import LiveDay, read
from gpu_dvrp.service.server import serve

port, tiles, reading = json.loads(sys.argv[1])
day = LiveDay(read(None, **reading), iterations=20, backend="cpu", threads=1)
announce = lambda url, token: print("ready", url, token, flush=True)
serve(day, host="127.0.0.1", port=port, clock="events", tiles=tiles, on_start=announce)
"""


class Site:
    """A service in a process of its own, and pages that note all that they should not do."""

    def __init__(self, browser, stack):
        self.browser, self.stack, self.problems, self.allowed = browser, stack, [], []

    def start(self, port=0, tiles=None, **reading):
        reading = {"vehicles": [VANS | at(0, 0)]} | reading
        command = [sys.executable, "-c", SERVER, json.dumps([port, tiles, reading])]
        self.process = self.stack.enter_context(
            subprocess.Popen(
                command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parents[2]
            )
        )
        self.stack.callback(self.process.kill)
        _, url, self.token = next(o for o in self.process.stdout if o.startswith("ready")).split()
        self.url = url.rstrip("/")
        self.allowed.append(f"{self.url}/")
        self.get = ServiceClient(self.url, self.token).request
        self.send("advance", time="8:00")

    def send(self, kind, **keys):
        reply = self.get("/events", {"event": kind, **keys})
        assert reply["ok"], reply
        return reply

    def add(self, name, column, row, **fields):
        return self.send("add", order={"id": name, **at(column, row), **fields})

    def order(self, name):
        return next((own for own in self.get("/plan")["orders"] if own["order"] == name), None)

    def open(self, link=None, width=1300):
        context = self.browser.new_context(
            viewport={"width": width, "height": 750},
            permissions=["clipboard-read", "clipboard-write"],
        )
        self.stack.callback(context.close)
        page, note = context.new_page(), self.problems.append
        page.on("pageerror", lambda error: note(str(error)))
        page.on("console", lambda message: message.type == "error" and note(message.text))
        page.on("request", lambda r: r.url.startswith(tuple(self.allowed)) or note(r.url))
        page.goto(link or f"{self.url}/#{self.token}")
        return page


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def site(browser):
    with ExitStack() as stack:
        yield (site := Site(browser, stack))
        assert site.problems == []


def press(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).click()


def choose(page, name):
    page.locator("#list button", has_text=name).first.click()


def copied_link(page, name, button):
    choose(page, name)
    page.evaluate("document.getElementById('message').textContent = ''")
    press(page, button)
    expect(page.locator("#message")).to_have_text("The link is copied.")
    return page.evaluate("navigator.clipboard.readText()")


def test_an_order_is_quoted_booked_and_edited_on_the_streets(site, town):
    site.start(roads=town)
    site.add("far", 5, 5, opens="12:00")
    page = site.open()
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("OpenStreetMap")
    page.click("#map")
    page.get_by_label("Load").fill("11")
    expect(page.locator(".quote")).to_contain_text("Cannot be served")
    expect(page.get_by_role("button", name="Book")).to_be_disabled()
    page.get_by_label("Load").fill("4")
    page.get_by_label("Not before").fill("10:00")
    page.get_by_label("Not after").fill("11:00")
    expect(page.locator(".quote")).to_have_text(re.compile(r"van-\d arrives at 10:00"))
    assert site.order("new-1") is None

    press(page, "Book")
    expect(page.locator("#list .stop")).to_have_text([re.compile("^1new-1"), re.compile("^2far")])
    booked = site.order("new-1")
    assert (booked["demand"], booked["opens"]) == (4, 600)
    assert booked["lat"] == pytest.approx(at(2.5, 2.5)["lat"], abs=2e-4)
    assert booked["lon"] == pytest.approx(at(2.5, 2.5)["lon"], abs=2e-4)
    assert site.get("/plan")["last_event"]["id"].startswith("page-")

    press(page, "Edit")
    page.get_by_label("Not after").fill("11:30")
    page.click("#map", position={"x": 500, "y": 200})
    press(page, "Save")
    expect(page.locator("#panel")).to_contain_text("10:00–11:30")
    edited = site.order("new-1")
    assert edited["demand"] == 4
    assert edited["lat"] > booked["lat"]


def test_pin_breakdown_cancel_and_undo(site):
    site.start()
    site.add("parcel", 3, 3, opens="12:00")
    page = site.open()
    choose(page, "parcel")
    press(page, "Pin…")
    page.get_by_role("combobox").select_option("van-2")
    press(page, "Pin", "dialog")
    expect(page.locator("#list .vehicle", has_text="van-2")).to_contain_text("parcel pinned")

    choose(page, "van-1")
    press(page, "Report breakdown")
    press(page, "Report breakdown", "dialog")
    expect(page.locator("#panel")).to_contain_text("Back in service")
    assert list(site.get("/plan")["out"]) == ["van-1"]

    choose(page, "parcel")
    press(page, "Cancel order")
    press(page, "Cancel order", "dialog")
    expect(page.locator("#list")).not_to_contain_text("parcel")

    site.send("position", vehicle="van-2", **at(0, 0))  # the latest event, but not the page's
    for action in "cancelling parcel", "the breakdown of van-1":
        press(page, f"Undo {action}")
        press(page, "Undo", "dialog")
        expect(page.locator("#message")).to_have_text(f"Undid {action}.")
    assert (site.order("parcel")["pin"], site.get("/plan")["out"]) == ("van-2", {})


def test_the_unserved_and_the_late_come_first_as_they_happen(site):
    site.start(vehicles=[VANS | at(0, 0) | {"count": 1}])
    page = site.open()
    expect(page.locator("#list")).to_contain_text("no orders")
    site.add("tight", 5, 5, closes="8:10")
    site.add("lost", 1, 1, opens="8:30")
    site.send("next", vehicle="van")
    site.send("failed", order="lost", retry=False, time="8:40")
    expect(page.locator("#list h2").first).to_have_text("Unserved (1)")
    site.send("add", order={"id": "soft", **at(4, 0), "late_after": "8:40"})
    expect(page.locator("#list h2")).to_have_text(["Unserved (1)", re.compile(r"Late \(\d\)")])
    expect(page.locator("#list section").nth(1)).to_contain_text(re.compile(r"soft\d+ min late"))


def test_a_driver_reports_and_a_customer_follows(site):
    site.start(vehicles=[VANS | at(0, 0) | {"count": 1}])
    site.add("first", 1, 0, address="1 Mill Lane", closes="8:30")
    site.add("second", 2, 0, opens="8:40")
    board = site.open()
    driver = site.open(copied_link(board, "van", "Copy driver's link"), 375)
    customer = site.open(copied_link(board, "second", "Copy customer's link"), 375)
    expect(customer.locator(".card")).to_contain_text("BookedExpected at8:40")
    expect(driver.locator(".card")).to_contain_text("1 Mill Lane")
    press(driver, "Next")
    expect(driver.locator(".card")).to_contain_text("Under way tofirst")
    site.send("advance", time="8:10")
    press(driver, "Failed")
    driver.get_by_label("Reason").fill("gate locked")
    driver.get_by_label("Try again later").uncheck()
    press(driver, "Report failure")
    expect(board.locator("#list .problems")).to_contain_text("gate locked")

    press(driver, "Next")
    expect(driver.locator("#message")).to_contain_text("It is too early")
    site.send("advance", time="8:40")
    press(driver, "Next")
    expect(customer.locator(".card")).to_contain_text("On the way")
    site.send("advance", time="8:45")
    press(driver, "Done")
    expect(customer.locator(".card")).to_have_text("Completed")
    assert driver.evaluate("document.documentElement.scrollWidth") == 375


def test_markup_stays_text_on_every_page(site):
    site.start(vehicles=[VANS | at(0, 0) | {"id": f"van/{MARKUP}", "count": 1}])
    site.add(f"order/{MARKUP}", 2, 2, opens="12:00", address=MARKUP, **{MARKUP: MARKUP})
    board = site.open()
    driver = site.open(copied_link(board, "van/", "Copy driver's link"))
    customer = site.open(copied_link(board, "order/", "Copy customer's link"))
    press(board, "Pin…")
    for page, part in (board, "#panel"), (board, "dialog"), (driver, ".card"), (customer, "h1"):
        expect(page.locator(part)).to_contain_text(f"order/{MARKUP}")
        assert page.locator("img").count() == 0


class OneTile(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "image/svg+xml")
        self.end_headers()
        self.wfile.write(b'<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>')


def test_tiles_are_shown_with_the_credit(site):
    tiles = site.stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), OneTile))
    threading.Thread(target=tiles.serve_forever, daemon=True).start()
    site.stack.callback(tiles.shutdown)
    site.allowed.append(f"http://127.0.0.1:{tiles.server_port}/")
    site.start(tiles=site.allowed[0] + "{z}/{x}/{y}.svg")
    page = site.open()
    expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
    expect(page.locator(".leaflet-control-attribution")).to_contain_text("OpenStreetMap")


def test_a_day_on_a_plane_with_200_vehicles(site):
    site.start(vehicles=[{"id": "van", "count": 200, "x": 0, "y": 0, "shift": "8:00-17:00"}])
    site.send("add", order={"id": "corner", "x": 100, "y": 60, "opens": "12:00"})
    page = site.open()
    expect(page.locator("#list .vehicle")).to_have_count(200)
    page.fill("#filter", "van-137")
    expect(page.locator("#list .vehicle")).to_have_count(1)
    page.click("#map")
    press(page, "Book")
    expect(page.locator("#panel h2")).to_have_text("new-1")
    booked = site.order("new-1")
    assert (booked["x"], booked["y"]) == pytest.approx((50, 30), abs=0.5)
    page.keyboard.press("Escape")
    expect(page.locator("#panel")).to_be_hidden()
    page.click("#map")  # now on the stop
    expect(page.locator("#panel h2")).to_have_text("new-1")


def test_the_board_asks_for_the_token_and_recovers_a_lost_connection(site, monkeypatch):
    monkeypatch.setenv("GPU_DVRP_TOKEN", "the-same-after-a-restart")
    site.start()
    page = site.open(f"{site.url}/")
    page.get_by_label("Token").fill(site.token)
    press(page, "Open")
    expect(page.locator("#connection")).to_have_text("Live")
    site.process.kill()
    site.process.wait()
    expect(page.locator("#connection")).to_contain_text("Connection lost")
    site.start(port=int(site.url.rpartition(":")[2]))
    site.add("afterwards", 1, 1, opens="12:00")
    expect(page.locator("#list")).to_contain_text("afterwards")
    expect(page.locator("#connection")).to_have_text("Live")
    site.problems[:] = [own for own in site.problems if "Failed to load resource" not in own]
