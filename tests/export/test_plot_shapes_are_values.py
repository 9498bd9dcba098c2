"""Outlines, sketches and slope tables come from a plot's saved shape, whatever the crew's sentence says."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from surveys import CUT, plan

import geoslss
from geoslss.export.outlines import partial_plots, whole_outlines
from geoslss.export.sketches import sketch_pages
from geoslss.export.slopes import slope_table
from geoslss.frames import directions
from geoslss.storage.migrations import migrated
from geoslss.support import PLACEMENT

pytestmark = pytest.mark.may_warn("fell inside", "of freedom")
PLANS = {
    "circles": {"plot_radius": 20},
    "rectangles, some split": {"plot_size": "30x45", "rotate": 25},
    "cells": {"cell_size": 23, "rotate": -70, "design": "srs", "n": 40},
    "taped circles": {"region": "50x80", "plot_radius": 6},
    "taped squares": {"region": "50x80", "plot_size": 12},
}


def planned(name):
    options = {"region": CUT, "n": 22} | PLANS[name]
    return geoslss.plan(**options, seed=1) if name.startswith("taped") else plan(**options)


@pytest.mark.parametrize("name", PLANS)
def test_rewording_every_sentence_loses_nothing(name, monkeypatch, tmp_path):
    usual = planned(name)._record
    for sentence in ("centred", "clipped", "strip", "by_tapes"):
        monkeypatch.setattr(directions, sentence, lambda *values: "Szukaj tutaj.")
    record = geoslss.load(planned(name).save(tmp_path / "survey.gpkg"))._record
    assert set(record.plots["search"]) == {"Szukaj tutaj."}

    outlines, grounds = whole_outlines(record), record.footprints.geometry.to_numpy()
    assert shapely.area(outlines) == pytest.approx(record.meta.plot_area_m2, rel=0.002)
    assert shapely.covers(shapely.buffer(outlines, 0.03), grounds).all()
    smaller = shapely.area(grounds) < record.meta.plot_area_m2 - 1e-5
    assert smaller.any() and partial_plots(record).tolist() == smaller.tolist()
    assert len(list(sketch_pages(record))) == -(-smaller.sum() // 12)
    assert slope_table(record) == slope_table(usual)


def test_a_slope_table_has_the_sides_of_whole_cells():
    assert slope_table(planned("cells")._record)[0][3:] == ["For 23 m"]


@pytest.mark.parametrize("name", PLANS)
def test_an_older_files_sentences_give_the_same_outlines(name):
    record = planned(name)._record
    old = migrated(replace(record, sample=record.sample.drop(columns=list(PLACEMENT))))
    found, true = whole_outlines(old), whole_outlines(record)
    # Only a square that is both split and clipped has left no trace of its centre.
    lost = shapely.is_missing(found)
    assert record.plots["search"][lost].str.contains("split").all() and lost.mean() < 0.5
    assert np.max(shapely.hausdorff_distance(found[~lost], true[~lost])) < 0.3
    assert partial_plots(old).tolist() == partial_plots(record).tolist()
