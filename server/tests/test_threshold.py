"""The threshold's field and slider."""

from playwright.sync_api import expect
from serving import run, settled, visiting


def test_the_slider_splits_the_cluster_and_back_undoes_each_move(browser, scores):
    with visiting(browser, scores, "v=ann&at=0") as page:
        for threshold, clusters in (("0.32", "has 6 vertices"), ("0.9", "2 clusters"), ("0.93", "3 clusters")):
            page.get_by_label("Tighten").press("ArrowRight")
            page.wait_for_url(f"**threshold={threshold}&at=0")
            expect(settled(page).locator("#status")).to_contain_text(clusters)
        page.go_back()
        expect(page.locator("#threshold")).to_have_value("0.9")
        expect(page.locator(".beyond.strand")).to_have_count(1)


def test_one_drag_is_one_step_back(browser, scores):
    with visiting(browser, scores, "v=ann&at=0") as page:
        box = page.get_by_label("Tighten").bounding_box()
        middle = box["y"] + box["height"] / 2
        page.mouse.move(box["x"] + 8, middle)
        page.mouse.down()
        for share, threshold in ((0.5, "0.93"), (1, "0.99")):
            page.mouse.move(box["x"] + share * box["width"], middle)
            page.wait_for_url(f"**threshold={threshold}&at=0")
        page.mouse.up()
        page.go_back()
        page.wait_for_url("**#v=ann&at=0")


def test_a_typed_threshold_applies_on_tab_or_show_and_the_header_counts_it(browser, scores):
    with visiting(browser, scores, "at=0") as page:
        page.locator("#threshold").fill("0.5")
        page.keyboard.press("Tab")
        expect(page.locator("#figures")).to_contain_text("6 vertices · 5 edges · 2 clusters at threshold 0.5")
        page.get_by_label("Name").fill("ann")
        page.locator("#threshold").fill("0.98")
        page.get_by_role("button", name="Show").click()
        expect(page.locator("#status")).to_contain_text("ann has 2 vertices")
        expect(page.locator("#threshold")).to_have_value("0.98")


def test_a_threshold_that_is_no_number_is_explained_and_can_be_mended(browser, scores):
    with visiting(browser, scores, "v=ann&threshold=high") as page:
        expect(page.get_by_role("alert")).to_contain_text("high")
        page.locator("#threshold").fill("0.9")
        page.keyboard.press("Enter")
        expect(page.locator("#status")).to_contain_text("ann has 3 vertices")


def test_a_score_just_short_of_one_is_not_shown_as_one(browser, scores):
    run(scores, "replay g -", "+ x y 0.99999998\n")
    with visiting(browser, scores, "v=x") as page:
        expect(page.locator("text.weight")).to_have_text("0.99999998")
