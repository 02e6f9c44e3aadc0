"""Changed guardrails and axioms in the console's preview and History pages, in a browser."""

from playwright.sync_api import expect

DOCUMENT = b"""
@prefix : <https://example.com/> .
@prefix om: <https://open-metadata.org/schema/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
:g a om:Guarantee ; om:guaranteeName "<img src=x onerror=alert(1)>" ; om:enforced false ;
    om:neverOperation "Delete" ; om:onResource "table" .
:A rdfs:subClassOf :B, :C, :D, :E .
"""
GUARANTEE_NAME = "<img src=x onerror=alert(1)>"
AXIOM = "<https://example.com/A> rdfs:subClassOf <https://example.com/B>"


def assert_lists_definitions(page):
    guardrails, axioms = (page.locator(".definitions").nth(index) for index in range(2))
    expect(guardrails).to_contain_text("added guarantee")
    expect(guardrails).to_contain_text(GUARANTEE_NAME)
    expect(axioms).to_contain_text(AXIOM)
    expect(page.locator(".definitions img")).to_have_count(0)


def test_the_preview_and_history_name_guardrails_and_axioms(browser_page, demo, sign_in):
    page = browser_page
    sign_in(page, demo)
    page.goto(f"{demo.url}/console/import")
    file = {"name": "rules.ttl", "mimeType": "text/turtle", "buffer": DOCUMENT}
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_role("button", name="Preview").click()
    assert_lists_definitions(page)
    page.get_by_role("button", name="Confirm").click()
    page.wait_for_url("**/console/history*")

    page.goto(f"{demo.url}/console/history")
    assert_lists_definitions(page)
    expect(page.locator("tbody tr").first).to_contain_text("and 1 more axiom")
    page.locator("tbody tr").first.get_by_role("link").first.click()
    expect(page.get_by_role("heading", name="Axioms")).to_be_visible()
    assert_lists_definitions(page)
