"""The works that a survey's methods paragraph cites."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class Reference(NamedTuple):
    """A work as cited in running text, and as listed after it."""

    cited: str
    listed: str


REFERENCES = {
    "ht": Reference(
        "Horvitz and Thompson 1952",
        "Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement from a "
        "finite universe. Journal of the American Statistical Association 47, 663–685.",
    ),
    "calibration": Reference(
        "Deville and Särndal 1992",
        "Deville, J.-C. and Särndal, C.-E. (1992). Calibration estimators in survey sampling. Journal of the "
        "American Statistical Association 87, 376–382.",
    ),
    "quantile": Reference(
        "Woodruff 1952",
        "Woodruff, R. S. (1952). Confidence intervals for medians and other position measures. Journal of "
        "the American Statistical Association 47, 635–646.",
    ),
    "overall_accuracy": Reference(
        "Olofsson et al. 2014",
        "Olofsson, P., Foody, G. M., Herold, M., Stehman, S. V., Woodcock, C. E. and Wulder, M. A. (2014). "
        "Good practices for estimating area and assessing accuracy of land change. Remote Sensing of "
        "Environment 148, 42–57.",
    ),
    "slss": Reference(
        "Munholland and Borkowski 1996",
        "Munholland, P. L. and Borkowski, J. J. (1996). Simple Latin square sampling +1: a spatial design "
        "using quadrats. Biometrics 52, 125–136.",
    ),
    "ktuple": Reference(
        "Akanisthanon et al. 2010",
        "Akanisthanon, J., Budsaba, K. and Borkowski, J. J. (2010). k-tuple simple Latin square sampling "
        "designs. Thailand Statistician 8(1), 93–107.",
    ),
    "rces": Reference(
        "Salehi and Jamalzadeh 2005",
        "Salehi M., M. and Jamalzadeh, M. A. (2005). Row and column elimination sampling design +1 and "
        "its efficiencies. Journal of Statistical Research of Iran 1(2).",
    ),
    "cubic": Reference(
        "Budsaba et al. 2009",
        "Budsaba, K., Borkowski, J. J. and Boonlha, K. (2009). Simple Latin cubic sampling +1 and -k "
        "sampling designs. Thailand Statistician 7(1), 13–27.",
    ),
    "bibsd": Reference(
        "Sangpara et al. 2021",
        "Sangpara, P., Borkowski, J. J. and Srisuradetchai, P. (2021). Using balanced incomplete block "
        "designs to generate new sampling designs. Thailand Statistician 19(1), 125–139.",
    ),
    "lattice": Reference(
        "Chandra and Tiwari 2017",
        "Chandra, G. and Tiwari, N. (2017). A systematic procedure for square random lattice sampling. "
        "Journal of Mathematics and Statistics.",
    ),
    "square-lattice": Reference(
        "Jessen 1975",
        "Jessen, R. J. (1975). Square and cubic lattice sampling. Biometrics 31, 449–471. "
        "doi:10.2307/2529431",
    ),
    "probability-lattice": Reference(
        "Jessen 1973",
        "Jessen, R. J. (1973). Some properties of probability lattice sampling. Journal of the American "
        "Statistical Association 68, 26–28. doi:10.1080/01621459.1973.10481328",
    ),
    "nets": Reference(
        "Owen 1995",
        "Owen, A. B. (1995). Randomly permuted (t,m,s)-nets and (t,s)-sequences. In Monte Carlo and "
        "Quasi-Monte Carlo Methods in Scientific Computing, 299–317. Springer.",
    ),
}


def cite(keys: Iterable[str]) -> str:
    """Cite works in running text."""
    return "; ".join(REFERENCES[key].cited for key in keys)
