"""The browser, and the stores that several files of tests use. Each store is `g`, in the folder that is returned."""

import pytest
from playwright.sync_api import sync_playwright
from serving import MARKUP, NETWORK, program, run

SCORES = f"""source,target,weight
ann,bo,0.99
bo,cy,0.97
ann,cy,0.93
cy,di,0.32
di,ed,0.95
ed,{MARKUP},0.9
"""
PEOPLE = """id,login,email,phone
1,,Ann@x.org,101
2,,ann@x.org,102
3,,a.ng@y.org,102
4,bo,family@x.org,104
5,cy,family@x.org,105
6,,di@x.org,106
"""


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("CHROMIUM", "chromium", "google-chrome"))


@pytest.fixture
def scores(tmp_path):
    """Scored pairs in three versions."""
    (tmp_path / "scores.csv").write_text(SCORES)
    run(tmp_path, "ingest g scores.csv --maximum")
    run(tmp_path, "replay g -", "+ ann ed 0.8\ncommit\n+ bo flo 0.5\n")
    return tmp_path


@pytest.fixture
def people(tmp_path):
    """Records with ids. The logins of 4 and 5 keep them apart."""
    (tmp_path / "people.csv").write_text(PEOPLE)
    run(tmp_path, "ingest g people.csv --id id --ids --unique login --key email:lower --key phone")
    return tmp_path


@pytest.fixture
def network(tmp_path):
    """The example network, with a parallel edge, through its three versions of outages and repairs."""
    run(tmp_path, f"ingest g {NETWORK}/links.csv --parallel")
    run(tmp_path, f"replay g {NETWORK}/outages.log")
    return tmp_path
