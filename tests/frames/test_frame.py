"""The protocol is all that planning needs of a frame, and its two steps can be taken apart."""

import numpy as np
import pytest
import shapely
from shapes import SHAPES

from geoslss.frames.frame import Plots, Positions
from geoslss.frames.gridding import Gridding
from geoslss.options.plan_options import PlanOptions
from geoslss.planning.drawing import draw_stratum
from geoslss.planning.stratum import join


class Sites:
    """Synthetic sites in a row, 10 m apart, with weights 1, 2, 3 and so on."""

    shape, size, reusable, whole_units = (1, 12), 12.0, False, True
    weights = np.arange(1.0, 13)[None]

    def place(self, units, rng):
        return Positions(units, 10.0 * units[:, 1], np.zeros(len(units)), None, np.ones(len(units)))

    def plots(self, positions, rng):
        units, x, y, _, size, _ = positions
        return Plots(x, y, shapely.points(x, y), 0 * size, size, x.astype(str), None, {"site": units[:, 1]})

    def split_shared(self, plots):
        return np.full(len(plots.x), -1)


def test_a_new_kind_of_frame_is_one_class():
    options = PlanOptions(n=4, grid="1x12")
    stratum = join(None, Sites(), 4, options, True)
    (columns,), searched = draw_stratum(stratum, 2, options, None, [1])
    assert len(set(columns["site"])) == 6 and searched is None
    assert stratum.design.pi(columns["at_units"]) == pytest.approx(4 * (columns["site"] + 1) / 78)
    assert columns["x"].tolist() == (10 * columns["site"]).tolist()


@pytest.mark.parametrize("plot", [{}, {"plot_size": 7}, {"plot_radius": 4}, {"grid": 6}])
def test_plots_can_be_kept_from_a_pool(plot):
    frame, rng = Gridding(SHAPES["ragged"], PlanOptions(n=6, **plot)).frame((6, 6)), np.random.default_rng(0)
    pool = frame.place(np.tile(np.indices(frame.shape).reshape(2, -1).T, (5, 1)), rng)
    kept = pool.take(np.arange(0, 180, 7))
    plots = frame.plots(kept, rng)
    assert plots.columns["row"].tolist() == (pool.units[::7, 0] + 1).tolist()
    inside = shapely.intersects_xy(frame.layout.outline, kept.x, kept.y)
    assert inside.any() and shapely.intersects_xy(plots.footprint, kept.x, kept.y)[inside].all()
    assert kept.x.tolist() == pool.x[::7].tolist()
