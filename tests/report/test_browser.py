"""The report as a reader uses it, in Chromium with no network."""

import re

import numpy as np
import pytest

from epitide.notes import Code, Note
from epitide.report import run_page
from reference import browser as browsers

pytestmark = pytest.mark.skipif(browsers.PROGRAM is None, reason="Chromium is not installed")

MARKUP = '"></script><script>document.title = "ran"</script><img src=x>'
NAMES = ".groups tbody tr:visible td:first-child"


@pytest.fixture(scope="module")
def browser():
    with browsers.chromium() as launched:
        yield launched


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report, which must log no error and ask for no other file."""
    faults, file = [], tmp_path / "report.html"

    def open_report(made_up, **options):
        file.write_text(run_page.render(made_up.found), encoding="utf-8")
        page = browser.new_context(offline=True, **options).new_page()
        page.on("pageerror", lambda fault: faults.append(fault))
        page.on("console", lambda fault: faults.append(fault))
        page.on("request", lambda asked: asked.url == file.as_uri() or faults.append(asked.url))
        page.goto(file.as_uri())
        return page

    yield open_report
    for context in browser.contexts:
        context.close()
    assert not faults


def readout(page):
    return " ".join(page.locator(".readout").inner_text().split())


def ticks(plot):
    """Each label of the upright axis as a number, and how far down it stands."""
    return plot.locator("text.left").evaluate_all(
        "all => all.map(t => [+t.textContent.replaceAll(',', ''), parseFloat(t.getAttribute('y'))])"
    )


def test_the_pointer_and_the_keys_read_values(findings, opened):
    made_up = findings(0.05)
    page = opened(made_up)
    plot = page.locator(".frame > svg").first
    plot.hover()
    date = re.match(r"\w+ (\d+ \w+ \d+)", readout(page))[1]
    count = made_up.observed.set_index("date")["value"][date]
    # The view runs from 70 days before 3 May to 4 days after it.
    assert date == "31 Mar 2021" and f"Reported {count:.0f} " in readout(page)
    median = 200 * np.exp(-33 * 0.05)
    assert f"fit {median:.1f} 50%" in readout(page)
    assert f"95%: {median * 0.804:.1f} to {median * 1.196:.1f}" in readout(page)
    plot.press("ArrowRight")
    assert readout(page).startswith("Thu 1 Apr 2021")
    page.mouse.move(0, 0)
    assert not page.locator(".readout").count()


def test_dates_and_the_scale_can_be_chosen(findings, opened):
    page = opened(findings(0.05))
    figure = page.locator("figure").first
    plot = figure.locator(".frame > svg").first
    first_ticks = ticks(plot)
    figure.get_by_text("All dates").click()
    assert figure.get_by_label("From").input_value() == "2021-01-04"
    figure.get_by_label("To", exact=True).fill("2021-01-31")
    plot.press("ArrowLeft")
    assert readout(page).startswith("Sun 31 Jan 2021") and ticks(plot)[-1][0] < 10
    figure.get_by_label("From").fill("2021-02-10")
    assert "the earlier one first" in figure.get_by_role("alert").inner_text()

    figure.get_by_text("Recent").click()
    # The script's axis is Python's, which is written to a tenth of a percent.
    assert np.allclose(ticks(plot), first_ticks, atol=0.06)
    figure.get_by_label("Log scale").check()
    values, heights = np.array(ticks(plot)).T
    assert np.corrcoef(np.log(values), heights)[0, 1] < -0.99999
    # Exponential growth is then a straight line.
    path = plot.locator("path[stroke='#0072b2']").get_attribute("d")
    across, down = np.array(path[1:].split(), float).reshape(-1, 2).T
    assert np.corrcoef(across[down < 2000], down[down < 2000])[0, 1] < -0.9999


def test_groups_can_be_sorted_and_found(findings, opened, monkeypatch):
    monkeypatch.setattr(run_page, "MOST_WITH_SECTIONS", 1)
    rates = {"Zürich": 0.02, "area 10": -0.2, "area 9": 0.2, "Unknown": np.nan, "Bern": -0.02}
    page = opened(findings(rates, 20))

    def sorted_by(column):
        page.get_by_role("button", name=column).click()
        return page.locator(NAMES).all_inner_texts()

    assert sorted_by("Group") == ["area 9", "area 10", "Bern", "Unknown", "Zürich"]
    fastest_first = ["area 9", "Zürich", "Bern", "area 10"]
    for column in ("Speed", "Rt"):
        assert sorted_by(column) == [*fastest_first, "Unknown"]
        assert sorted_by(column) == [*fastest_first[::-1], "Unknown"]
    assert page.locator(".small-plot path").count() == 5
    page.get_by_label("Find a group").fill("zur")
    assert page.locator(NAMES).all_inner_texts() == ["Zürich"]


def test_every_group_is_there_on_request_in_print_and_without_script(findings, opened, monkeypatch):
    monkeypatch.setattr(run_page, "MOST_WITH_SECTIONS", 1)
    made_up = findings({f"place {n}": 0.001 * n for n in range(62)}, 3)
    page = opened(made_up)
    assert page.locator(NAMES).count() == 60
    page.emulate_media(media="print")
    assert page.locator(NAMES).count() == 62 and not page.locator("input:visible").count()
    page.emulate_media(media="screen")
    page.get_by_text("Show all 62").click()
    assert page.locator(NAMES).count() == 62
    plain = opened(made_up, java_script_enabled=False)
    assert plain.locator(NAMES).count() == 62 and not plain.locator("button, input").count()
    assert plain.locator(".frame path").first.is_visible()


def test_names_stay_text_and_the_page_fits_a_phone(findings, opened):
    rates = {MARKUP: 0.05, "=SUM(A1:A9)": 0.02, "long" * 40: -0.02}
    notes = (Note(Code.POOR_FIT, MARKUP, MARKUP), Note(Code.NOT_FITTED, MARKUP, "x"))
    made_up = findings(rates, notes=notes, settings={MARKUP: MARKUP})
    made_up.parameters["parameter"] = MARKUP
    page = opened(made_up, **browsers.PHONE)
    page.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    page.locator("section").evaluate_all(
        "all => all.forEach(section => section.style.contentVisibility = 'visible')"
    )
    page.locator(".frame > svg").first.tap()
    assert "Reported" in readout(page)
    assert page.locator("script").count() == 2 and not page.locator("img, link, iframe").count()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    for link, name in zip(page.locator("td a").all(), rates, strict=True):
        heading = page.locator(f"{link.get_attribute('href')} > h2")
        assert link.text_content() == heading.text_content() == name
    assert (
        min(page.locator(".frame > svg").evaluate_all("all => all.map(p => p.clientWidth)")) > 200
    )
