"""Headless Chromium under Selenium, in a lab from which no packet leaves."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .process import Unavailable, wait_until
from .swarm import Lab

FLAGS = ("--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--disable-dev-shm-usage", "--no-proxy-server", "--lang=en-US")
WAIT_S = 30


class Browser:
    """One window with a fresh profile, closed with the lab. `driver` is Selenium's."""

    def __init__(self, lab: Lab) -> None:
        assert lab.isolated, "a browser needs a namespace"
        try:
            from selenium import webdriver
            from selenium.webdriver.chrome.service import Service
        except ImportError as error:
            raise Unavailable("python3-selenium is not installed") from error
        program, driver = shutil.which("chromium"), shutil.which("chromedriver")
        if not program or not driver:
            raise Unavailable("chromium or chromium-driver is not installed")
        options: Any = webdriver.ChromeOptions()
        options.binary_location = program
        # Chromium's sandbox refuses to run as root.
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in (*FLAGS, *as_root, f"--user-data-dir={lab.new_path('profile')}"):
            options.add_argument(flag)
        options.ignore_local_proxy_environment_variables()
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver: Any = webdriver.Chrome(service=Service(driver), options=options)
        lab.callback(self.driver.quit)
        self.emulate(1200, 900)

    def emulate(self, width: int, height: int, dark: bool = False, phone: bool = False) -> None:
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": phone})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": "dark" if dark else "light"}]})

    def open(self, url: str) -> None:
        self.driver.get(url)

    def evaluate(self, expression: str, *arguments: object) -> Any:
        return self.driver.execute_script(f"return {expression}", *arguments)

    def texts(self, selector: str) -> list[str]:
        """The text of each visible element that matches."""
        return list(self.evaluate(
            "[...document.querySelectorAll(arguments[0])]"
            ".filter((e) => e.getClientRects().length).map((e) => e.innerText)", selector))

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        wait_until(condition, what, WAIT_S)

    def wait_for(self, selector: str, text: str = "") -> None:
        self.wait_until(lambda: any(text in shown for shown in self.texts(selector)),
                        f"{selector} to show {text!r}")

    def click(self, selector: str) -> None:
        self.driver.find_element("css selector", selector).click()

    def type(self, selector: str, text: str, key: str = "") -> None:
        """`key` follows the text, and is one of Selenium's names, such as ENTER or LEFT."""
        from selenium.webdriver.common.keys import Keys
        keys = text + (getattr(Keys, key) if key else "")
        self.driver.find_element("css selector", selector).send_keys(keys)

    def errors(self) -> list[str]:
        """The console's errors since the last call."""
        return [line["message"] for line in self.driver.get_log("browser")
                if line["level"] == "SEVERE"]

    def screenshot(self, path: Path) -> None:
        path.write_bytes(self.driver.get_screenshot_as_png())
