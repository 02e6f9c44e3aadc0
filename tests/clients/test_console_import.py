"""The options of the console's import page, in a browser."""

from playwright.sync_api import expect


def test_an_import_takes_a_base_and_merges_graphs(browser_page, demo, sign_in):
    page = browser_page
    sign_in(page, demo)
    file = {"name": "g.txt", "mimeType": "text/plain", "buffer": b"<g> { <s> <p> 'merged' }"}
    page.goto(f"{demo.url}/console/import")
    page.get_by_label("File", exact=True).set_input_files(file)
    page.get_by_label("Base IRI").fill("https://example.com/based/")
    expect(page.get_by_label("Named graphs")).to_have_value("")
    page.get_by_label("Named graphs").select_option("merge")
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Confirm").click()
    page.wait_for_url("**/console/history*")
    assert "<https://example.com/based/s>" in demo.export("application/n-triples")
