"""What the tests of the pages share."""

import harness
from lab.browser import Browser
from lab.process import Unavailable

MARKUP_NAME = "<img src=x onerror=alert(1)> &amp; \"more\""


class BrowserCase(harness.Case):
    group = "browser"
    isolated = True

    def setUp(self):
        super().setUp()
        try:
            self.browser = Browser(self.lab)
        except Unavailable as reason:
            self.skipTest(str(reason))
