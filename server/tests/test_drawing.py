"""The drawing: its size, its labels, and selecting in it by keyboard, mouse and finger."""

from playwright.sync_api import expect
from serving import positions, rows, run, search, visiting

PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}


def test_a_huge_cluster_shows_a_neighbourhood_that_widens(browser, tmp_path):
    run(tmp_path, "generate urand --scale 12 -o g.txt")
    run(tmp_path, "ingest g g.txt")
    with visiting(browser, tmp_path, "v=7") as page:
        expect(page.locator("#status")).to_contain_text("has 4,096 vertices. The nearest 100 vertices")
        page.get_by_role("button", name="Show more").click()
        expect(page.locator(".vertex")).to_have_count(200)


def test_on_a_phone_every_vertex_can_be_tapped_and_the_result_is_in_sight(browser, tmp_path):
    spokes = "".join(f"hub leaf{i}\n" for i in range(80))
    tail = "".join(f"leaf{i} leaf{i + 1}\n" for i in range(79, 98))
    run(tmp_path, "ingest g - --format edge-list --no-header", spokes + tail)
    with visiting(browser, tmp_path, "v=leaf3", **PHONE) as page:
        expect(page.locator(".label", has_text="hub")).to_be_visible()
        page.locator("#frame").evaluate("frame => frame.scrollIntoView()")
        drawn = list(positions(page))
        assert len(drawn) == 100
        for name in drawn:
            page.touchscreen.tap(*positions(page)[name])
            expect(page.locator("#selected")).to_have_text(name)
        page.evaluate("scrollTo(0, 0)")
        page.touchscreen.tap(*min(positions(page).values(), key=lambda point: point[1]))
        expect(page.locator("#selected-words")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_parallel_edges_are_drawn_apart_and_a_threshold_takes_them_singly(browser, tmp_path):
    run(tmp_path, "ingest g - --format edge-list --no-header --parallel", "a b 3\na b 5\n")
    with visiting(browser, tmp_path, "v=a") as page:
        assert len({strand.get_attribute("d") for strand in page.locator(".strand").all()}) == 2
        assert rows(page, "#links") == ["b 2 edges · 3, 5"]
        page.locator("#threshold").fill("4")
        page.keyboard.press("Enter")
        expect(page.locator(".edge.bridge .strand.beyond")).to_have_count(1)


def test_zoom_lasts_through_a_version_but_not_into_the_next_search(browser, scores):
    with visiting(browser, scores, "v=ann") as page:
        drawing = page.locator("#drawing")
        plain = drawing.get_attribute("width")
        page.get_by_label("Zoom in").click()
        page.get_by_label("Earlier version").click()
        expect(page.locator(".vertex")).to_have_count(6)
        assert int(drawing.get_attribute("width")) > int(plain)
        search(page, "bo")
        expect(drawing).to_have_attribute("width", plain)


def test_a_click_selects_an_edge_and_the_keyboard_a_vertex(browser, scores):
    with visiting(browser, scores, "v=bo&at=0") as page:
        drawn = positions(page)
        page.mouse.click(*((a + b) / 2 for a, b in zip(drawn["cy"], drawn["di"], strict=True)))
        expect(page.locator("#selected")).to_have_text("cy – di")
        page.locator(".vertex.centre").focus()
        page.keyboard.press("ArrowRight" if drawn["di"][0] > drawn["bo"][0] else "ArrowLeft")
        page.keyboard.press("Enter")
        picked = page.locator("#selected").text_content()
        page.get_by_role("button", name="Path to here").press("Enter")
        expect(page.locator("#to")).to_have_value(picked)
        assert picked != "bo"
