"""Stepping through versions, following the newest, and versions that are not there."""

from playwright.sync_api import expect
from serving import names, positions, rows, run, search, settled, tab, visiting


def test_each_step_shows_what_changed(browser, scores):
    run(scores, "replay g -", "-v flo\n+ di ed 0.4\n- ann cy\n")
    with visiting(browser, scores, "v=ann") as page:
        changes = ["flo removed", "ann – cy edge gone · 0.93", "bo – flo edge gone · 0.5", "di – ed 0.95 → 0.4"]
        assert rows(page, "#changes-list") == changes
        expect(page.locator("#changes-words")).to_contain_text("went from 7 to 6 vertices")
        expect(page.locator(".edge.gone")).to_have_count(2)
        page.get_by_label("Earlier version").click()
        assert rows(settled(page), "#changes-list") == ["flo added", "bo – flo new edge · 0.5"]
        assert names(page, ".vertex.changed") == ["flo"]
        page.go_back()
        expect(page.locator("#figures")).to_contain_text("version 3 of 3")


def test_a_vertex_of_another_version_is_not_called_a_misspelling(browser, scores):
    run(scores, "replay g -", "+ a b 1\ncommit\n-v flo\n" + "commit\n+ a b 1\n" * 5)
    with visiting(browser, scores, "v=flo") as page:
        expect(page.get_by_role("alert")).to_have_text("“flo” was removed after version 3.")
        page.get_by_role("link", name="Show it in version 3").click()
        expect(page.locator("#selected")).to_have_text("flo")
        page.locator("#at").fill("0")
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("It comes in version 2")


def test_new_versions_appear_and_a_shared_address_stays_as_it_was(browser, scores):
    with visiting(browser, scores, "v=ann&at=0") as page:
        page.locator("#threshold").fill("0.9")
        page.get_by_label("Follow the newest").check()
        expect(page.locator("#figures")).to_contain_text("version 2 of 2")
        shared, picture = settled(page).url, positions(page)
        page.get_by_label("Name").fill("half a na")
        run(scores, "replay g -", "+ flo gil 1\ncommit\n+ gil hal 1\n")
        expect(page.locator("#figures")).to_contain_text("version 4 of 4")
        expect(page.locator(".vertex")).to_have_count(9)
        expect(page.get_by_label("Name")).to_have_value("half a na")
        with tab(browser, shared) as other:
            expect(other.locator("#figures")).to_contain_text("version 2 of 4")
            assert positions(other) == picture
            run(scores, "replay g -", "+ hal ivy 1\n")
            expect(other.locator("#figures")).to_contain_text("version 2 of 5")


def test_the_header_and_the_drawing_are_of_one_version_during_a_replay(browser, scores):
    def after_a_commit(route):
        run(scores, "replay g -", "+ flo gil 1\n")
        route.continue_()

    with visiting(browser, scores) as page:
        page.route("**/page/cluster?*", after_a_commit, times=1)
        search(page, "ann")
        header, drawn = page.evaluate("[figures.textContent, document.querySelectorAll('.vertex').length]")
        assert header.startswith(f"{drawn} vertices")


def test_quick_presses_all_count(browser, scores):
    run(scores, "replay g -", "+ a b 1\ncommit\n" * 4)
    with visiting(browser, scores, "v=ann") as page:
        page.get_by_label("Earlier version").evaluate("button => { for (let i = 0; i < 5; i++) button.click() }")
        expect(page.locator("#figures")).to_contain_text("version 1 of 6")


def test_an_unknown_or_dropped_version_is_explained_and_the_buttons_lead_out(browser, scores):
    with visiting(browser, scores, "v=ann&at=nonsense") as page:
        expect(page.get_by_role("alert")).to_have_text("There is no tag “nonsense”. The store has versions 0 to 2.")
        page.get_by_label("Earlier version").click()
        expect(page.locator("#figures")).to_contain_text("version 2 of 2")
        page.goto(page.url.replace("at=2", "at=0"))
        expect(page.locator("#figures")).to_contain_text("version 0 of 2")
        run(scores, "compact g --keep 2")
        search(page, "bo")
        expect(page.get_by_role("alert")).to_contain_text("Version 0 has been dropped")
        page.get_by_label("Later version").click()
        expect(page.locator("#figures")).to_contain_text("version 1 of 2")
        expect(page.get_by_label("Earlier version")).to_be_disabled()


def test_a_newest_version_that_is_dropped_while_it_loads_gives_way_to_the_next(browser, scores):
    def after_dropping(route):
        run(scores, "replay g -", "+ flo gil 1\n")
        run(scores, "compact g --keep 1")
        route.continue_()

    with visiting(browser, scores) as page:
        page.route("**/page/cluster?*", after_dropping, times=1)
        search(page, "ann")
        assert "version 3 of 3" in page.locator("#figures").text_content()
        assert "gil" in names(page, ".vertex")
