"""Makes stores with the debug build of the command, serves them, and opens their page."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
SPINNEY = Path(os.environ.get("SPINNEY", ROOT / "target/debug/spinney"))
NETWORK = ROOT / "examples/network-audit"
SUPPLY = f"--sources {NETWORK}/exchanges.txt --load {NETWORK}/homes.csv"
MARKUP = "<img src=x onerror=alert(1)>"
TOKEN = "0123456789abcdef"

expect.set_options(timeout=30_000)


def program(variable, *names):
    """The program that an environment variable names, or else the first of some names on the PATH."""
    # Debian keeps servers in sbin, which an ordinary user's PATH lacks.
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = os.environ.get(variable) or next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    assert found, f"install {names[0]}, or name it in the variable {variable}"
    return found


def run(folder, arguments, text=""):
    command = [SPINNEY, "--quiet", *arguments.split()]
    return subprocess.run(command, cwd=folder, input=text, text=True, check=True, stdout=subprocess.PIPE).stdout


@contextmanager
def serving(folder, flags=""):
    """The address of a server of the store `g`."""
    command = [SPINNEY, "serve", "g", "--listen", "0", *flags.split()]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()


@contextmanager
def tab(browser, address, **options):
    """A tab at an address. It must have no script error, dialog or request to elsewhere."""
    page = browser.new_page(**{"viewport": {"width": 1200, "height": 800}, "reduced_motion": "reduce", **options})
    origin = address.partition("#")[0]
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog))
    page.on("request", lambda request: request.url.startswith(origin) or faults.append(request))
    try:
        page.goto(address)
        yield settled(page)
    finally:
        page.close()
    assert not faults


@contextmanager
def visiting(browser, folder, view="", flags="", **options):
    """A tab on a server of the store `g`, at a view such as `v=ann`."""
    with serving(folder, flags) as url, tab(browser, f"{url}#{view}", **options) as page:
        yield page


def settled(page):
    """Waits for every request of the view."""
    expect(page.locator("body")).to_have_attribute("aria-busy", "false")
    return page


def search(page, name, to=""):
    page.get_by_label("Path to").fill(to)
    page.get_by_label("Name").fill(name)
    page.keyboard.press("Enter")
    settled(page)


def names(page, selector):
    """The names of some drawn vertices, sorted."""
    return sorted(page.locator(f"{selector} > title").all_text_contents())


def rows(page, selector):
    return page.locator(f"{selector} li").all_text_contents()


def positions(page):
    """Each drawn vertex's middle in the window, by name."""
    return page.evaluate(
        """Object.fromEntries([...document.querySelectorAll(".vertex")].map((vertex) => {
          const { x, y, width, height } = vertex.querySelector(".halo").getBoundingClientRect();
          return [vertex.querySelector("title").textContent, [x + width / 2, y + height / 2]];
        }))"""
    )
