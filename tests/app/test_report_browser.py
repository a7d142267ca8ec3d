"""The report in headless Chromium. Every test also fails on a console message or a network request."""

import itertools
import math
import os
import shutil

import pytest

import modalshift as ms
from modalshift.app.printing import figure
from modalshift.app.report import data, places, write_report

NAMES = ["</script><script>alert(1)</script>", "<b>bold</b>", "$x$ &amp; %{x}", "黄埔港"]


@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("MODALSHIFT_REQUIRE_BROWSER") == "1" else pytest.skip
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        give_up("the report's browser tests need chromium on the PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("the report's browser tests need playwright")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def visit(browser):
    context, faults = browser.new_context(offline=True), []

    def open_page(file, width=1280):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector("body.ready")
        return page

    yield open_page
    context.close()
    assert faults == []


def report(case, folder, **more):
    write_report(case, folder / "report.html", **more)
    return folder / "report.html"


def drawn(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def check(page, case, budget, scheme):
    """The page shows what `solve` finds."""
    best = ms.solve(case, budget, scheme)
    amounts = {
        "budget": budget,
        "volume": best.volume,
        "shifted": best.shifted,
        "expenditure": best.expenditure,
        "deadweight": best.deadweight,
        "co2": best.co2_tonnes,
        "co2-saved": best.co2_saved_tonnes,
    }
    shown = page.evaluate(
        "Object.fromEntries([...document.querySelectorAll('b[id], span[id], input[id]')]"
        ".map((part) => [part.id, part.value ?? part.textContent]))"
    )
    assert float(shown.pop("budget").replace(",", "")) == pytest.approx(amounts.pop("budget"), abs=0.01)
    assert {name: shown[name] for name in amounts} == {name: figure(value) for name, value in amounts.items()}
    assert (shown["share"], shown["status"]) == (f"{best.share:.2%}", "Proven optimal")
    assert (float(shown["z0"]), float(shown["z1"])) == pytest.approx((best.z0, best.z1), abs=1e-6)
    rows = [row.split("\t")[:2] for row in page.locator("#ports tbody tr:not(.under)").all_inner_texts()]
    used = best.ports.query("throughput > 0 or baseline_throughput > 0")
    assert dict(rows) == dict(zip(used["id"], used["throughput"].map(figure), strict=True))
    if best.expenditure:
        top = best.shippers.loc[best.shippers["expenditure"].idxmax()]
        first = page.locator("#recipients tbody tr").first.inner_text().split("\t")
        assert first[:2] == [top["id"], figure(top["expenditure"])]
    return best


def dots(page, colour):
    return page.evaluate(
        "(colour) => document.getElementById('map').data.at(-3).marker.color.filter((c) => c === colour).length",
        colour,
    )


def test_the_controls_show_what_solve_finds(visit, prd, tmp_path):
    page = visit(report(prd, tmp_path))
    check(page, prd, 1.02e8, "general")
    for scheme, budget in (("general", 0), ("general", 31e6), ("fixed", 4e8), ("distance", 2e8)):
        page.check(f"#scheme input[value={scheme}]")
        page.fill("#slider", f"{budget:.0f}")
        best = check(page, prd, budget, scheme)
        drawn(page)
        classes = best.shippers["shift"].value_counts()
        assert (dots(page, "#e69f00"), dots(page, "#0072b2")) == (classes.get("new", 0), classes["always"])

    page.press("#slider", "ArrowRight")
    check(page, prd, 201e6, "distance")
    for typed in ("900,000,000", "1,5"):  # the second is refused
        page.fill("#budget", typed)
        page.press("#budget", "Enter")
        assert page.is_visible("#budget-fault") == (typed == "1,5")
        assert page.inner_text("#expenditure") == figure(ms.solve(prd, 9e8, "distance").expenditure)

    page.click("#reset")
    drawn(page)
    point = page.locator("#front .scatterlayer .trace").nth(5).locator(".point").nth(3)
    page.evaluate("scrollTo(0, 0)")
    box = point.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#share:text-is('42.13%')")
    check(page, prd, math.ceil(ms.pareto_front(prd)["expenditure"][3]), "general")


def test_names_stay_text_and_the_page_fits_a_phone(visit, prd, tmp_path):
    ports = ["Zhanjiang Port", "Shantou Port", "Yangjiang Port", "Huangpu Port"]
    case = prd.replace(
        name=NAMES[0],
        currency="<i>$",
        hub={"id": "<b>盐田"},
        shippers=prd.shippers.replace({"id": {"Guangzhou": "广州</script>", "Foshan": "<!-- <script>"}}),
        ports=prd.ports.replace({"id": dict(zip(ports, NAMES, strict=True))}),
    )
    page = visit(report(case, tmp_path))
    check(page, case, 1.02e8, "general")
    assert page.title() == f"{NAMES[0]}: freight subsidy report"
    assert {*NAMES[1:], "<b>盐田"} <= set(page.locator("#map .annotation-text").all_text_contents())
    assert "Expenditure (million <i>$)" in page.text_content("#front")
    page.evaluate("Plotly.Fx.hover('map', [{curveNumber: byId('map').data.length - 3, pointNumber: 1}])")
    assert "广州</script>" in page.text_content("#map .hoverlayer")

    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        page.wait_for_selector("#map .main-svg")
        drawn(page)
        drawn(page)
        assert page.evaluate("document.documentElement.scrollWidth") == width
        x, y = page.evaluate(
            "['xaxis', 'yaxis'].map((axis) => Math.abs(document.getElementById('map')._fullLayout[axis]._m))"
        )
        assert x / y == pytest.approx(math.cos(math.radians(22.7)), rel=0.01)
        boxes = [label.bounding_box() for label in page.locator("#map .annotation-text").all()]
        assert len(boxes) >= 4
        for a, b in itertools.combinations(boxes, 2):
            apart = [
                a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at]
                for at, size in (("x", "width"), ("y", "height"))
            ]
            assert any(apart)


def test_a_large_case_answers_only_the_budgets_that_it_solved(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(places, "MOST_DOTS", 30)
    monkeypatch.setattr(data, "WHOLE_FRONT_SHIPPERS", 50)
    case = ms.random_case(60, 4, budget=123_456)
    page = visit(report(case, tmp_path))
    assert "60 shippers are aggregated" in page.inner_text("#aggregated")
    assert "answers only those" in page.inner_text("#some-budgets")
    assert not page.is_editable("#budget")
    check(page, case, 123_456, "general")
    page.fill("#slider", "15")
    check(page, case, page.evaluate("data.budgets[15]"), "general")


def test_a_case_without_coordinates_gets_no_map(visit, tiny, tmp_path):
    page = visit(report(tiny, tmp_path, budget=400))
    assert page.locator("#map").count() == 0
    page.check("#scheme input[value=fixed]")
    page.fill("#slider", "330")
    assert (page.inner_text("#z0"), page.inner_text("#deadweight")) == ("11", "110")
