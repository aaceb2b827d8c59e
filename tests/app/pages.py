"""What the tests in Chromium do on every page."""

import re


def go(page, step):
    page.get_by_role("navigation").get_by_role("link", name=step).click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, name, folder):
    with page.expect_download() as waiting:
        page.get_by_role("button", name=re.compile(f"^{name}")).click()
    waiting.value.save_as(path := folder / waiting.value.suggested_filename)
    return path
