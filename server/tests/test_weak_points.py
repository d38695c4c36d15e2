"""Weak points, supply, ids and rules."""

import csv

from playwright.sync_api import expect
from serving import SUPPLY, names, rows, run, search, settled, visiting


def exported(folder, arguments):
    return list(csv.DictReader(run(folder, f"export g {arguments}").splitlines()))


def test_the_worst_weak_points_are_listed_and_each_shows_the_part_lost(browser, scores):
    with visiting(browser, scores, "at=0") as page:
        assert rows(page, "#weakest")[0] == "cy – di weight 0.32 · 3 vertices"
        assert len(rows(page, "#weakest")) == len(exported(scores, "weak-points --at 0"))
        page.locator("#weakest").get_by_role("link", name="di – ed").click()
        expect(page.locator("#selected-words")).to_have_text(
            "A bridge of weight 0.95. Its loss would cut off 2 vertices."
        )
        assert names(page, ".lost")[1:] == ["ed"]
        page.locator("#weak-list").get_by_role("link", name="cy", exact=True).click()
        assert names(page, ".lost") == ["ann", "bo"]
        page.reload()
        assert names(settled(page), ".lost") == ["ann", "bo"]


def test_on_records_only_what_cuts_off_a_record_is_marked(browser, people):
    with visiting(browser, people, "v=6") as page:
        expect(page.locator(".vertex.key")).to_have_count(2)
        expect(page.locator(".vertex.weak, .edge.bridge")).to_have_count(0)
        search(page, "1")
        assert names(page, ".vertex.weak") == ["2", "email=ann@x.org", "phone=102"]


def test_sources_load_and_what_is_unsupplied_are_those_of_the_tables(browser, network):
    worst = exported(network, f"weak-points --at 2 {SUPPLY}")[0]
    unsupplied = sorted(row["vertex"] for row in exported(network, f"unsupplied --at 2 {SUPPLY}"))
    with visiting(browser, network, "at=2", SUPPLY) as page:
        assert rows(page, "#weakest")[0].endswith(f"{worst['cut_off']} vertices, load {int(worst['load']):,}")
        assert sorted(page.locator("#unsupplied a").all_text_contents()) == unsupplied
        page.locator("#weakest a").first.click()
        expect(page.locator(".vertex.lost")).to_have_count(int(worst["cut_off"]))
        assert names(page, ".source") == ["core-n", "core-s"]
        search(page, "alder-1")
        expect(page.locator("#selected-words")).to_contain_text("It draws 310. It reaches no source.")
        assert "alder-1" in names(page, ".unsupplied")


def test_a_part_of_a_large_grid_is_drawn_before_its_marks_come(browser, tmp_path):
    run(tmp_path, "generate road --scale 14 --weighted -o g.txt")
    run(tmp_path, "ingest g g.txt")
    worst = exported(tmp_path, "weak-points --threshold 950000")[0]
    with visiting(browser, tmp_path, "threshold=950000", "--memory 160M") as page:
        waiting = []
        page.route("**/page/marks?*", lambda route: waiting.append(route))
        page.get_by_label("Name").fill(worst["vertex"])
        page.get_by_label("Path to").fill(worst["other"])
        page.keyboard.press("Enter")
        expect(page.locator(".vertex")).to_have_count(100)
        expect(page.locator("#weak-words")).to_have_text("Looking…")
        waiting.pop().continue_()
        assert rows(settled(page), "#weak-list")[0].endswith(f" {int(worst['cut_off']):,} vertices")


def test_a_server_that_leaves_weak_points_out_does_not_say_that_there_are_none(browser, scores):
    with visiting(browser, scores, "v=ann&limit=3", "--no-bcc") as page:
        expect(page.locator("#weak-words")).to_contain_text("--no-bcc")
        page.locator("#title").click()
        expect(page.locator("#weakest-words")).to_contain_text("--no-bcc")


def test_ids_are_shown_and_lead_to_their_component(browser, people):
    own = run(people, "query g id 6").strip()
    with visiting(browser, people) as page:
        search(page, f"id {own}")
        expect(page.locator("#status")).to_have_text(f"The cluster of 6 has 1 record. Its id is {own}.")


def test_held_edges_and_rules_are_drawn_with_their_other_side(browser, people):
    run(people, "replay g -", "apart 1 3\nsame 2 6\n")
    with visiting(browser, people, "v=5") as page:
        assert rows(page, "#held-list") == ["5 – email=family@x.org held back"]
        expect(page.locator(".edge.held")).to_have_count(1)
        assert "4" in names(page, ".outside")
        search(page, "2")
        assert any(row.endswith("now held back") for row in rows(page, "#changes-list"))
        expect(page.locator(".edge.gone")).to_have_count(0)
        assert "1 – 3 apart, by rule" in rows(page, "#held-list")
        assert "6 same, by rule · bridge" in rows(page, "#links")
