"""A tour of the page in Firefox. Playwright needs its own build of Firefox, so Selenium drives the packaged one."""

import pytest
from selenium.common.exceptions import StaleElementReferenceException
from selenium.webdriver import ActionChains, Firefox, FirefoxOptions, FirefoxService, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait
from serving import SUPPLY, program, serving


@pytest.fixture
def firefox():
    options = FirefoxOptions()
    options.binary_location = program("FIREFOX", "firefox", "firefox-esr")
    options.add_argument("--headless")
    options.set_preference("ui.prefersReducedMotion", 1)
    with Firefox(options, FirefoxService(program("GECKODRIVER", "geckodriver"))) as driver:
        driver.set_window_size(1200, 900)
        yield driver


def test_a_network_is_searched_selected_in_and_stepped_through(firefox, network):
    def find(selector):
        return firefox.find_element(By.CSS_SELECTOR, selector)

    def shows(selector, text):
        wait = WebDriverWait(firefox, 30, 0.05, ignored_exceptions=[StaleElementReferenceException])
        wait.until(lambda _: find("body[aria-busy=false]") and text in find(selector).text, f"{selector} lacks {text}")

    with serving(network, SUPPLY) as url:
        firefox.get(f"{url}#at=0")
        firefox.execute_script(
            "window.faults = [];"
            "for (const type of ['error', 'unhandledrejection']) addEventListener(type, () => faults.push(type));"
        )
        shows("#weakest", "load")
        find("#name").send_keys(" MIL")
        shows("#suggestions", "mill")
        find("#name").send_keys(Keys.DOWN, Keys.ENTER)
        shows("#status", "The cluster of mill")

        ActionChains(firefox).click(find(".vertex[aria-label^=quarry] .shape")).perform()
        shows("#selected", "quarry")
        shows("#selected-words", "Its loss would cut off")
        assert find(".vertex.lost").get_attribute("aria-label").startswith("mill")
        frame, lists = find("#frame").rect, find("aside").rect
        assert lists["x"] > frame["x"] + frame["width"] and lists["height"] > 300

        find("#threshold").send_keys("30", Keys.TAB)
        shows("#figures", "clusters at threshold 30")
        find("#later").click()
        shows("#changes-list", "alder-3 – alder-4")
        firefox.back()
        shows("#figures", "version 0 of 3")
        assert firefox.execute_script("return faults") == []
