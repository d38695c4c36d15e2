"""Drives the page in headless Chromium, against the debug build of the command."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

SPINNEY = Path(os.environ.get("SPINNEY", Path(__file__).parents[2] / "target/debug/spinney"))
MARKUP = "<img src=x onerror=alert(1)>"
SCORES = f"""source,target,weight
ann,bo,0.99
bo,cy,0.97
ann,cy,0.93
cy,di,0.32
di,ed,0.95
ed,{MARKUP},0.9
"""

expect.set_options(timeout=30_000)


def run(folder, arguments, text=""):
    subprocess.run([SPINNEY, "--quiet", *arguments.split()], cwd=folder, input=text, text=True, check=True)


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "install Chromium, or name it in the variable CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def visiting(browser, folder, flags="", width=1200):
    """A tab on a server of the store `g`. It must have no script error, dialog or request to elsewhere."""
    command = [SPINNEY, "serve", "g", "--listen", "0", *flags.split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().strip()
            page = browser.new_page(viewport={"width": width, "height": 800})
            faults = []
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: faults.append(dialog))
            page.on("request", lambda request: request.url.startswith(url) or faults.append(request))
            page.goto(url)
            yield page
            page.close()
            assert not faults
        finally:
            server.kill()


@pytest.fixture
def scores(tmp_path):
    (tmp_path / "scores.csv").write_text(SCORES)
    run(tmp_path, "ingest g scores.csv --maximum")
    run(tmp_path, "replay g -", "+ ann ed 0.8\ncommit\n+ bo flo 0.5\n")
    return tmp_path


def search(page, name, to=""):
    page.get_by_label("Path to").fill(to)
    page.get_by_label("Name").fill(name)
    page.keyboard.press("Enter")


def test_a_search_draws_the_cluster_and_versions_can_be_stepped_through(browser, scores):
    with visiting(browser, scores) as page:
        expect(page.locator("#largest a")).to_have_count(1)
        search(page, "ann")
        expect(page.locator("#status")).to_contain_text("The cluster of ann has 7 vertices")
        expect(page.locator(".edge.bridge")).to_have_count(2)
        for version, vertices in ((1, 6), (0, 6)):
            page.get_by_label("Earlier version").click()
            expect(page.locator("#figures")).to_contain_text(f"version {version} of 2")
            expect(page.locator(".vertex")).to_have_count(vertices)
        expect(page.locator(".edge.bridge text")).to_have_text(["0.32", "0.95", "0.9"])
        expect(page.locator(".vertex.cut-vertex title")).to_have_text(["cy", "di", "ed"])
        expect(page.get_by_label("Earlier version")).to_be_disabled()
        page.go_back()
        expect(page.locator("#figures")).to_contain_text("version 1 of 2")
        search(page, "nobody")
        expect(page.get_by_role("alert")).to_contain_text("no vertex `nobody`")


def test_the_threshold_splits_the_cluster_and_the_address_holds_the_view(browser, scores):
    with visiting(browser, scores) as page:
        page.goto(page.url + "#v=ann&at=0")
        expect(page.locator("#status")).to_contain_text("1 cluster ")
        for threshold, clusters in (("0.32", "1 cluster "), ("0.9", "2 clusters"), ("0.93", "3 clusters")):
            page.get_by_label("Tighten").press("ArrowRight")
            page.wait_for_url(f"**threshold={threshold}&at=0")
            expect(page.locator("body")).to_have_attribute("aria-busy", "false")
            expect(page.locator("#status")).to_contain_text(clusters)
        page.locator("#threshold").fill("0.5")
        page.keyboard.press("Enter")
        expect(page.locator(".edge.beyond")).to_have_count(1)
        page.reload()
        expect(page.locator("#status")).to_contain_text("ann has 3 vertices")


def test_a_path_is_picked_by_name_or_by_keyboard(browser, scores):
    with visiting(browser, scores) as page:
        page.goto(page.url + "#at=0")
        search(page, "ann", to="ed")
        expect(page.locator("#path-steps a")).to_have_text(["ann", "bo", "cy", "di", "ed"])
        expect(page.locator("line.on-path")).to_have_count(4)
        page.locator("#threshold").fill("0.9")
        page.keyboard.press("Enter")
        expect(page.locator("#path-words")).to_have_text("No path at this threshold. They join at a threshold of 0.32.")

        search(page, "bo")
        expect(page.locator("#selected")).to_have_text("bo")
        page.locator(".vertex.centre").focus()
        for key in ("ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown"):
            page.keyboard.press(key)
            if page.locator(".vertex.centre:focus").count() == 0:
                break
        page.keyboard.press("Enter")
        picked = page.locator("#selected").text_content()
        page.get_by_role("button", name="Path to here").press("Enter")
        expect(page.locator("#to")).to_have_value(picked)
        assert picked != "bo"


def test_a_name_that_holds_html_stays_text_on_a_phone_s_screen(browser, scores):
    with visiting(browser, scores, width=360) as page:
        search(page, MARKUP, to="di")
        expect(page.locator("#selected")).to_have_text(MARKUP)
        expect(page.locator("#path-steps a").first).to_have_text(MARKUP)
        search(page, MARKUP + "!")
        expect(page.get_by_role("alert")).to_contain_text(MARKUP)
        search(page, "ann")
        expect(page.locator(".vertex")).to_have_count(7)
        assert page.locator("img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_keys_stand_apart_behind_a_token(browser, tmp_path):
    (tmp_path / "people.csv").write_text("id,email\n1,a@x.org\n2,a@x.org\n")
    (tmp_path / "token").write_text("0123456789abcdef")
    run(tmp_path, "ingest g people.csv --id id --key email")
    with visiting(browser, tmp_path, "--token-file token") as page:
        page.get_by_label("token").fill("0123456789abcdef")
        page.keyboard.press("Enter")
        page.locator("#largest a").click()
        expect(page.locator(".vertex.key title")).to_have_text("email=a@x.org")
        expect(page.locator("#status")).to_contain_text("has 2 records")


def test_a_huge_cluster_shows_a_neighbourhood_that_widens(browser, tmp_path):
    run(tmp_path, "generate urand --scale 12 -o g.txt")
    run(tmp_path, "ingest g g.txt")
    with visiting(browser, tmp_path) as page:
        search(page, "7")
        expect(page.locator("#status")).to_contain_text("has 4,096 vertices. The nearest 100 vertices")
        page.get_by_role("button", name="Show more").click()
        expect(page.locator(".vertex")).to_have_count(200)
