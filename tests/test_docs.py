"""The manual's links lead somewhere, and its troubleshooting page quotes real messages."""

import re

from support import ROOT

FOLDERS = ("docs", "ros_pkgs", "synth", "tests")
PAGES = [*ROOT.glob("*.md"), *(page for name in FOLDERS for page in (ROOT / name).rglob("*.md"))]
PLACEHOLDER = re.compile(r"\b(?:TASK|NODE|TOPIC|TIME|WHY|NAME|FUNCTION|N)\b")


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


def test_every_link_leads_to_a_file_and_a_heading_that_exist():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose_of(page))
    ]
    assert links
    assert [f"{page}: {link}" for page, link in links if not leads_somewhere(page, link)] == []


def test_every_message_on_the_troubleshooting_page_is_in_the_source():
    files = [*(ROOT / "ros_pkgs").glob("**/src/**/*.rs"), *(ROOT / "synth/src").rglob("*.rs")]
    files += (ROOT / "ros_pkgs/freshness/freshness_launch").glob("*.py")
    source = re.sub(r"\\\n\s*", "", "".join(file.read_text() for file in files))
    page = prose_of(ROOT / "docs/troubleshooting.md")
    messages = re.findall(r"^\| (?!Message )(.+?) \|", page, flags=re.MULTILINE)
    assert messages
    parts = [part.strip() for message in messages for part in PLACEHOLDER.split(message)]
    assert [part for part in parts if part not in source] == []
