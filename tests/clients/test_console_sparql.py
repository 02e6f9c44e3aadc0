"""The SPARQL editor's plans, completion and drawings, in headless Chromium."""

import random
import re

import pytest
import rdflib
from playwright.sync_api import expect

from conftest import PATIENCE_SECONDS

MARKUP = "<img src=x onerror=alert(1)>"
NUMBERS = " ".join(map(str, range(300)))

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture
def page(browser_page, sign_in, demo):
    sign_in(browser_page, demo)
    browser_page.goto(f"{demo.url}/console/sparql")
    return browser_page


def editor_of(page):
    return page.get_by_label("Query", exact=True)


def submit(page, button, query):
    editor_of(page).fill(query)
    with page.expect_navigation():
        page.get_by_role("button", name=button, exact=True).click()


def step(page, text):
    return page.get_by_role("table", name="Plan").locator("tbody tr", has_text=text)


def construct(triples):
    return f"CONSTRUCT {{ {' . '.join(triples)} }} {{}}"


def post(page, **fields):
    """Sends the editor's form without rendering the answer."""
    hidden = page.locator("#editor input[type=hidden]")
    form = {hidden.get_attribute("name"): hidden.input_value(), **fields}
    return page.request.post(page.url, form=form)


def test_explain_shows_each_step_under_the_one_that_holds_it(page):
    query = f'SELECT DISTINCT ?n {{ VALUES ?n {{ 1 2 3 3 }} FILTER(STR(?n) != "{MARKUP}") }}'
    submit(page, "Explain", query)
    expect(page.get_by_role("status")).to_have_text(
        re.compile(r"^3 solutions\. Planned in [\d.]+ ms, run in [\d.]+ ms\.$")
    )
    values, distinct = step(page, "Values"), step(page, "Distinct")
    assert values.get_by_role("cell").all_inner_texts()[:3] == ["4", "4", "1"]
    assert (
        values.locator("strong").bounding_box()["x"]
        > (distinct.locator("strong").bounding_box()["x"])
    )
    expect(step(page, "Filter")).to_contain_text(MARKUP)
    expect(page.locator("main img, .misestimated")).to_have_count(0)
    expect(page.get_by_role("button", name="Download")).to_have_count(0)
    expect(editor_of(page)).to_have_value(query)
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_explain_takes_parameters_and_lists_rewrites(page):
    page.get_by_role("link", name="user-roles").click()
    page.get_by_role("combobox", name="?user").fill("sample.engineer")
    page.get_by_role("button", name="Explain").click()
    expect(page.get_by_role("table", name="Plan")).to_be_visible()
    submit(page, "Explain", 'SELECT * { ?u om:userName ?n FILTER(?n = "sample.engineer") }')
    expect(page.get_by_role("list", name="Rewrites")).to_contain_text(re.compile("filter", re.I))


def test_explain_marks_slow_steps_misestimates_and_hash_joins(page):
    pairs = f"VALUES ?a {{ {NUMBERS} }} VALUES ?b {{ {NUMBERS} }}"
    submit(page, "Explain", f"SELECT DISTINCT ?a {{ {pairs} FILTER(?a + ?b < 0) }}")
    expect(step(page, "Filter")).to_contain_text(re.compile(r"Estimate \d+× too high"))
    expect(step(page, "Values").locator(".badge.misestimated")).to_have_count(0)
    expect(step(page, "Slow").first).to_be_visible()

    counts = "{ SELECT ?s (COUNT(*) AS ?%s) { ?s ?p ?o } GROUP BY ?s }"
    submit(page, "Explain", f"SELECT * {{ {counts % 'a'} {counts % 'b'} }}")
    expect(page.locator(".hash-join").first).to_contain_text(re.compile(r"Hash join of \d+ rows"))


def test_explain_reports_errors(page):
    for fields in [{"explain": "no"}, {"explain": "true", "download": "csv"}]:
        assert post(page, query="ASK {}", **fields).status == 400
    submit(page, "Explain", "ASK { ?s nope:name ?o }")
    expect(page.get_by_role("alert")).to_contain_text("the prefix nope: is not declared")


def test_completion_by_keyboard(page):
    editor, options = editor_of(page), page.get_by_role("option")
    editor.fill("ASK { ?u ")
    page.keyboard.type("om:effective")
    expect(options.locator("code")).to_have_text(["om:effectiveRole", "om:effectiveTeam"])
    page.keyboard.press("ArrowDown")
    active = page.get_by_role("option", selected=True)
    expect(active).to_contain_text("om:effectiveTeam property")
    expect(editor).to_have_attribute("aria-activedescendant", active.get_attribute("id"))
    expect(page.locator("[aria-live]")).to_have_text("Suggestions: 2")
    page.keyboard.press("Enter")
    expect(options).to_have_count(0)
    page.keyboard.type(" ?t FILTER om:allo")
    page.keyboard.press("Tab")
    page.keyboard.type("?u, om:viewsample\n, 'table') }")
    query = "ASK { ?u om:effectiveTeam ?t FILTER om:allowed(?u, om:ViewSampleData, 'table') }"
    expect(editor).to_have_value(query)
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("status")).to_have_text("The answer is true.")


def test_completion_by_mouse_replaces_the_whole_name_and_can_be_undone(page):
    editor = editor_of(page)
    editor.fill("?u om:userNope ?n")
    editor.evaluate("it => it.setSelectionRange(10, 10)")
    page.keyboard.press("Control+Space")
    page.get_by_role("option", name="om:userName").click()
    expect(editor).to_have_value("?u om:userName ?n")
    expect(editor).to_be_focused()
    page.keyboard.press("Control+z")
    expect(editor).to_have_value("?u om:userNope ?n")


def test_completion_keeps_out_of_the_way(page):
    editor, options = editor_of(page), page.get_by_role("option")
    for text in ['"a om:', "'a\\' om:", '"""a\n"b" om:', "# om:", "from:", "<urn:om:", "om:zzz"]:
        editor.fill(text)
        expect(options).to_have_count(0)
    for key in ["Escape", "ArrowLeft", "Shift+Tab"]:
        editor.fill("")
        editor.fill('<urn:a#b> "#" om:Ro')
        expect(options.first).to_contain_text("om:Role class")
        page.keyboard.press(key)
        expect(options).to_have_count(0)
        expect(editor).to_have_value('<urn:a#b> "#" om:Ro')
    editor.fill("om:Role")
    page.keyboard.press("Enter")
    expect(editor).to_have_value("om:Role\n")


def test_completion_offers_and_describes_every_term_of_the_ontology(page, demo):
    graph = rdflib.Graph().parse(data=demo.get("/ontology", "text/turtle"), format="turtle")
    om = str(dict(graph.namespaces())["om"])
    names = {it.removeprefix(om) for it in graph.subjects() if str(it).startswith(om)} - {""}
    editor_of(page).fill("om:")
    options = page.get_by_role("option")
    expected = sorted(f"om:{name}" for name in names | {"allowed", "access"})
    assert options.locator("code").all_inner_texts() == expected
    assert all(options.locator("p").all_inner_texts())


def test_a_small_graph_is_drawn_above_its_table(page):
    template = "?u om:effectiveRole ?r . ?r a om:Role"
    where = "?u om:userName 'sample.engineer' . ?r om:roleName 'DataEngineer'"
    submit(page, "Run", f"CONSTRUCT {{ {template} }} {{ {where} }}")
    graph = page.get_by_role("group", name="The result as a graph")
    names = sorted(graph.locator(".name").all_text_contents())
    assert names == ["DataEngineer", "om:Role", "sample.engineer"]
    assert graph.bounding_box()["y"] < page.get_by_role("table").bounding_box()["y"]
    graph.get_by_role("link", name="DataEngineer").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("DataEngineer")
    page.get_by_role("link", name="SPARQL").click()
    submit(page, "Run", "DESCRIBE om:Role")
    expect(graph).to_contain_text("owl:Class")


def test_every_triple_is_an_edge_and_text_stays_text(page):
    a, b = "<javascript:alert(1)>", "_:b"
    loop_and_parallels = [f"{a} <urn:p> {a}", f"{a} <urn:p> {b}", f"{a} <urn:q> {b}"]
    literals = [f'{subject} <urn:p> "{MARKUP}"' for subject in (a, b)]
    submit(page, "Run", construct([*loop_and_parallels, f"{b} <urn:p> {a}", *literals]))
    expect(page.locator("svg .edge")).to_have_count(6)
    expect(page.locator("svg .node")).to_have_count(4)
    expect(page.locator("svg .literal .name")).to_have_text([MARKUP] * 2)
    expect(page.locator("main img, svg a")).to_have_count(0)


def test_a_larger_graph_says_why_it_is_not_drawn(page):
    def star(edges, nodes):
        return construct(f"<urn:s> <urn:p{n}> <urn:o{n % (nodes - 1)}>" for n in range(edges))

    submit(page, "Run", star(30, 25))
    expect(page.locator("svg .node")).to_have_count(25)
    for edges, nodes, reason in [(31, 25, "more than 30 triples"), (30, 26, "it has 26 nodes")]:
        submit(page, "Run", star(edges, nodes))
        expect(page.get_by_text("The graph is not drawn")).to_contain_text(reason)
        expect(page.locator("main svg")).to_have_count(0)
        expect(page.locator("tbody tr")).to_have_count(edges)


def test_random_small_graphs_are_drawn_whole(page):
    choose = random.Random(1).randrange
    for _ in range(40):
        nodes = choose(1, 26)
        triples = {
            f"<urn:n{choose(nodes)}> <urn:{'p' * choose(1, 40)}> <urn:n{choose(nodes)}>"
            for _ in range(choose(1, 31))
        }
        query = construct(sorted(triples))
        assert post(page, query=query).text().count('class="edge"') == len(triples), query


def test_plans_and_drawings_need_no_script(browser, sign_in, demo):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        sign_in(page, demo)
        page.goto(f"{demo.url}/console/sparql")
        submit(page, "Explain", "CONSTRUCT WHERE { ?role om:roleName 'Admin' }")
        expect(step(page, "Scan")).to_contain_text('?role om:roleName "Admin"')
        page.get_by_role("button", name="Run").click()
        expect(page.locator("svg .role .name")).to_have_text("Admin")
