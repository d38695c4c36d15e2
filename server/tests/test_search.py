"""Finding a vertex, and the path to another."""

import pytest
from playwright.sync_api import expect
from serving import MARKUP, TOKEN, rows, run, search, visiting


def test_the_start_list_says_what_its_numbers_are(browser, people):
    with visiting(browser, people) as page:
        assert rows(page, "#largest") == ["1 3 records"]
        assert page.locator("#largest").evaluate("list => getComputedStyle(list).listStyleType") == "none"
        page.locator("#largest a").click()
        expect(page.locator("#status")).to_contain_text("The cluster of 1 has 3 records")


def test_a_key_is_found_by_its_value_alone_in_any_case_and_with_stray_spaces(browser, people):
    with visiting(browser, people) as page:
        for typed, meant in (("ann@x.org", "email=ann@x.org"), (" DI@X.org ", "email=di@x.org"), ("3 ", "3")):
            search(page, typed)
            expect(page.locator("#selected")).to_have_text(meant)
            expect(page.get_by_label("Name")).to_have_value(meant)
        search(page, "a")
        expect(page.get_by_role("alert")).to_contain_text("Did you mean")
        page.get_by_role("link", name="email=a.ng@y.org").click()
        expect(page.locator("#selected")).to_have_text("email=a.ng@y.org")


@pytest.mark.parametrize("is_sorted", [True, False])
def test_names_are_suggested_for_a_prefix(browser, tmp_path, is_sorted):
    run(tmp_path, "init g")
    run(tmp_path, "replay g -", "+ McKay mcadam\n+ MCX Émile\n+ 12 120\n+ 1299 13\n+ mcgone 2\ncommit\n-v mcgone\n")
    if is_sorted:
        run(tmp_path, "compact g")
    with visiting(browser, tmp_path) as page:
        for typed, meant in (("12", ["12", "120", "1299"]), (" ém", ["Émile"]), ("mC", ["MCX", "McKay", "mcadam"])):
            page.get_by_label("Name").fill(typed)
            expect(page.get_by_role("option")).to_have_text(meant)
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#selected")).to_have_text("McKay")
        page.get_by_label("Path to").fill("mca")
        page.get_by_role("option").click()
        expect(page.locator("#path-steps a")).to_have_text(["McKay", "mcadam"])


def test_a_match_is_explained_by_the_shortest_route_or_by_the_forest(browser, scores):
    with visiting(browser, scores, "at=0") as page:
        search(page, "ann", to="ED")
        expect(page.locator("#path-steps a")).to_have_text(["ann", "cy", "di", "ed"])
        page.get_by_role("link", name="worst edge is best").click()
        expect(page.locator("#path-steps a")).to_have_text(["ann", "bo", "cy", "di", "ed"])
        expect(page.locator(".edge.on-path")).to_have_count(4)
        page.locator("#threshold").fill("0.9")
        page.keyboard.press("Enter")
        expect(page.locator("#path-words")).to_have_text("No path at this threshold. They join at a threshold of 0.32.")


def test_the_route_between_records_names_the_keys_that_they_share(browser, people):
    with visiting(browser, people, "v=1&to=3") as page:
        assert page.locator("#path-steps a").all_text_contents() == run(people, "query g route 1 3").split()
        expect(page.locator("#path-words")).to_contain_text("through 2 shared keys")


def test_a_name_that_holds_html_stays_text(browser, scores):
    with visiting(browser, scores) as page:
        page.get_by_label("Name").fill("<im")
        expect(page.get_by_role("option")).to_have_text([MARKUP])
        search(page, MARKUP, to="di")
        expect(page.locator("#selected")).to_have_text(MARKUP)
        expect(page.locator("#path-steps a").first).to_have_text(MARKUP)
        assert page.locator("img").count() == 0
        search(page, MARKUP + "!")
        expect(page.get_by_role("alert")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0


def test_a_wrong_token_is_told_and_the_right_one_opens_the_page(browser, people):
    (people / "token").write_text(TOKEN)
    with visiting(browser, people, flags="--token-file token") as page:
        expect(page.get_by_role("alert")).to_be_hidden()
        page.get_by_label("token").fill("not the token")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("refused that token")
        page.get_by_label("token").fill(TOKEN)
        page.keyboard.press("Enter")
        expect(page.locator("#largest a")).to_have_count(1)
        expect(page.get_by_role("alert")).to_be_hidden()
        assert TOKEN not in page.url
