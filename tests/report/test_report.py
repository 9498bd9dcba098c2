"""The HTML report, mostly on a table of made-up estimates."""

import base64
import os
import re
import subprocess
from datetime import date
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from export_records import AWKWARD, example
from surveys import mark, plan, sheet
from tools import require

from geoslss import GeoslssError
from geoslss.designs.table import DESIGNS
from geoslss.export.maps import marker_kinds
from geoslss.report.methods import methods_paragraph
from geoslss.report.page import write_report


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


def row(variable="trees", kind="total", total=5901.234, error=113.64, **changes):
    values = {"variable": variable, "kind": kind, "by": None, "domain": None, "n": 11, "df": 8.0}
    values |= {
        "estimator": "ht",
        "variance_method": "local",
        "variance_estimator": "local",
        "unbiased": False,
        "response_rate": 11 / 12,
    }
    values |= {"error_percent": 200 * error / abs(total), "interval": "t", "read_as": "amount", "unit": None}
    values |= {"target_area_m2": 1e6, "target_area_m2_se": 0.0}
    for name, scale in {"total": 1, "mean": 1e-4, "per_ha": 1e-2}.items():
        scale = scale if kind in ("total", "change") or name == "mean" else np.nan
        ends = {"": total, "_se": error, "_low": total - 2 * error, "_high": total + 2 * error}
        values |= {name + end: value * scale for end, value in ends.items()}
    return values | {"total_variance": error**2} | changes


def table(*rows, **facts):
    estimates = pd.DataFrame(rows or [row()])
    estimates.attrs = {"area_m2": 1e6, "confidence": 0.9, "missing": "adjust", "response_rate": 11 / 12}
    estimates.attrs |= {
        "frame": "area",
        "units": "metric",
        "per": "ha",
        "statuses": {"measured": 11, "inaccessible": 1},
        "warnings": [],
        "assumptions": [],
    } | facts
    return estimates


def report(tmp_path, estimates, record=None):
    return Page(write_report(record or example(), estimates, tmp_path / "report.html").read_text("utf-8"))


def test_report_holds_everything_in_one_file(tmp_path):
    record = example()
    record.meta.warnings.append("Planned with few plots.")
    page = report(tmp_path, table(warnings=["Wide interval."], assumptions=["Missing at random."]), record)
    for expected in (
        "trees 5,901 5,674 to 6,129 SE 114 59.01 56.74 to 61.29 SE 1.14 0.5901",
        "90% confidence",
        "response rate was 91.7%",
        "11 measured, 1 inaccessible",
        "Wide interval.",
        "Planned with few plots.",
        "Missing at random.",
        "Owen, A. B. (1995)",
    ):
        assert expected in page.text
    assert len(page.links) == 2 and not page.tags & {"script", "link"} and "url(" not in page.text
    for link in page.links:
        assert base64.b64decode(link.removeprefix("data:image/png;base64,")).startswith(b"\x89PNG")


@pytest.mark.may_warn("% of the target plots")
def test_report_names_its_date_data_kinds_and_lost_plots(tmp_path, monkeypatch):
    survey, drawn = plan(plot_size=5, fields=["carbon (t/ha):per-ha", "count"]), []
    counts = sheet(survey, noise=0.2).assign(**{"carbon (t/ha)": np.arange(20.0)})
    counts = mark(mark(mark(counts, "unknown", [1, 4]), "non-target", [7]), None, [9])
    counts.loc[11, "count"] = np.nan
    counts.to_csv(tmp_path / "crew 1.csv", index=False)
    monkeypatch.setattr("geoslss.report.page.write_png", lambda record, *_, **__: drawn.append(record))
    survey.estimate(tmp_path / "crew 1.csv", missing="adjust", report=tmp_path / "report.html")
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    for expected in (
        f"Estimated on {date.today()} from crew 1.csv.",
        "count an amount in the plot not stated carbon (t/ha) a density per hectare t/ha",
        "unknown P002, P005 non-target P008 no values P010 no value of count P012",
    ):
        assert expected in text
    marked = drawn[0].plots.query("status != 'measured'")
    assert marked["plot_id"].tolist() == ["P002", "P005", "P008", "P010"]


def test_every_kind_of_estimate_has_its_table(tmp_path):
    rows = [row(), row(by="stratum", domain="oak"), row("ph", "mean"), row("sick", "proportion")]
    rows += [row("a/b", "ratio"), row("after - before", "change", total=-300.0)]
    text = report(tmp_path, table(*rows)).text
    assert "Totals by stratum Variable stratum Total" in text and "trees oak 5,901" in text
    for heading in ("Mean", "Proportion", "Ratio"):
        assert f"{heading}s Variable {heading} Error Plots" in text
    assert "after - before -300.0 -527.3 to -72.7" in text


def test_missing_errors_are_said_and_never_shown_as_numbers(tmp_path):
    rows = [row(error=np.nan, total_variance=-5.0, variance_method="ht", variance_estimator="ht", df=None)]
    rows += [row("logs", error=np.nan, variance_method=None, unbiased=None, df=None)]
    rows += [row("a/b", "ratio", total=np.nan, error=np.nan, df=None)]
    text = report(tmp_path, table(*rows)).text
    assert "5,901 no interval no SE" in text and "ht negative" in text and "not estimable" in text
    assert "No standard error or interval could be given." in text and "Student" not in text
    assert not re.search(r"\b(nan|None)\b", text)


def test_a_narrow_interval_is_not_rounded_away(tmp_path):
    assert (
        "1,234.5678 1,234.5654 to 1,234.5702"
        in report(tmp_path, table(row(total=1234.5678, error=0.0012))).text
    )


def test_markup_stays_text(tmp_path):
    script = "<script>alert(1)</script>"
    rows = [row(AWKWARD[1]), row(AWKWARD[1], by="<i>", domain=script)]
    estimates = table(*rows, warnings=[script], assumptions=[script])
    page = report(tmp_path, estimates, example(strata=AWKWARD))
    assert not page.tags & {"script", "b", "i"} and AWKWARD[1] in page.text and script in page.text


@pytest.mark.parametrize("design", DESIGNS)
def test_methods_cite_exactly_the_works_listed(design):
    record = example()
    record.meta.options.design = design
    paragraph, references = methods_paragraph(record, table())
    cited = set(re.findall(r"([A-Z]\w+)(?: and \w+| et al\.)? (\d{4})[;)]", paragraph))
    assert cited == {re.match(r"(\w+).*?\((\d{4})\)", text).groups() for text in references}
    assert ("Horvitz", "1952") in cited and (len(cited) > 1) == (design not in ("srs", "hypercube"))


def test_methods_state_what_was_done():
    paragraph, _ = methods_paragraph(example(reserves=2), table())
    for expected in ("n = 12", "side 30 m", "equal area", "seed 7", "geoslss 0.0.1", "2 ordered reserves"):
        assert expected in paragraph
    assert "approximate" in paragraph and "unbiased" not in paragraph and "8 degrees" in paragraph
    exact = table(
        row(variance_method="replicate", variance_estimator="replicate", unbiased=True, estimator="ratio")
    )
    paragraph, _ = methods_paragraph(example(), exact)
    assert "unbiased" in paragraph and "approximate" not in paragraph and "known area" in paragraph


def test_report_never_replaces_data(tmp_path):
    for name, overwrite, message in (("survey.gpkg", True, r"\.html"), ("old.html", False, "--overwrite")):
        (tmp_path / name).write_text("old")
        with pytest.raises(GeoslssError, match=message):
            write_report(example(), table(), tmp_path / name, overwrite)
        assert (tmp_path / name).read_text() == "old"


@pytest.mark.slow
def test_a_browser_shows_the_numbers_and_both_pictures(tmp_path):
    browser, pdftotext, pdfimages = map(require, ("chromium", "pdftotext", "pdfimages"))
    page, printed = (
        write_report(example(), table(row("<b>Forêt")), tmp_path / "report.html"),
        tmp_path / "r.pdf",
    )
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking"]
    flags += ["disable-component-update", f"user-data-dir={tmp_path / 'profile'}", f"print-to-pdf={printed}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")
    command = [browser, *(f"--{flag}" for flag in flags), page.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=120)
    text = subprocess.check_output([pdftotext, printed, "-"], encoding="utf-8")
    assert "<b>Forêt" in text and "5,674 to 6,129" in text
    images = subprocess.check_output([pdfimages, "-list", printed], encoding="utf-8")
    assert sum(int(width) > 1000 for width in re.findall(r" image +(\d+)", images)) == 2


def test_the_map_tells_a_measured_reserve_from_an_unused_one(tmp_path, monkeypatch):
    record, drawn = example(reserves=3), []
    ids = record.plots["plot_id"].to_numpy()
    monkeypatch.setattr("geoslss.report.page.write_png", lambda record, *_, **__: drawn.append(record))
    report(tmp_path, table(reserves_used=[ids[-2]]), record)
    shown = {label: ids[members].tolist() for members, _, label in marker_kinds(drawn[0])}
    assert shown["Reserve, measured"] == [ids[-2]] and shown["Reserve, R1 first"] == [ids[-3], ids[-1]]
