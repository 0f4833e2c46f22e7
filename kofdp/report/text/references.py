"""The papers behind the methods. A result's methods paragraph and the manual's bibliography both cite from here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    """`address` is a DOI, an arXiv number, or empty."""

    authors: str
    year: int
    title: str
    venue: str
    address: str = ""

    @property
    def short(self) -> str:
        names = [author.rsplit(" ", 1)[0] for author in self.authors.removesuffix(" et al.").split(", ")]
        many = len(names) > 2 or self.authors.endswith("et al.")
        return f"{f'{names[0]} et al.' if many else ' and '.join(names)} {self.year}"

    @property
    def url(self) -> str:
        site = "https://doi.org/" if self.address.startswith("10.") else "https://arxiv.org/abs/"
        return site + self.address if self.address else ""

    def __str__(self) -> str:
        return f"{self.authors} ({self.year}). {self.title}. {self.venue}. {self.url}".rstrip()


_ANNALS, _JRSSB = "Annals of Statistics", "Journal of the Royal Statistical Society, Series B"

REFERENCES = {
    "barber": Reference(
        "Barber RF, Candès EJ",
        2015,
        "Controlling the false discovery rate via knockoffs",
        _ANNALS,
        "10.1214/15-AOS1337",
    ),
    "belloni": Reference(
        "Belloni A, Chernozhukov V, Hansen C",
        2014,
        "Inference on treatment effects after selection among high-dimensional controls",
        "Review of Economic Studies",
        "10.1093/restud/rdt044",
    ),
    "benjamini": Reference(
        "Benjamini Y, Hochberg Y",
        1995,
        "Controlling the false discovery rate: a practical and powerful approach to multiple testing",
        _JRSSB,
        "10.1111/j.2517-6161.1995.tb02031.x",
    ),
    "blanchard": Reference(
        "Blanchard G, Neuvial P, Roquain E",
        2020,
        "Post hoc confidence bounds on false positives using reference families",
        _ANNALS,
        "10.1214/19-AOS1847",
    ),
    "bulik": Reference(
        "Bulik-Sullivan BK et al.",
        2015,
        "LD Score regression distinguishes confounding from polygenicity in genome-wide association studies",
        "Nature Genetics",
        "10.1038/ng.3211",
    ),
    "candes": Reference(
        "Candès E, Fan Y, Janson L, Lv J",
        2018,
        "Panning for gold: 'model-X' knockoffs for high dimensional controlled variable selection",
        _JRSSB,
        "10.1111/rssb.12265",
    ),
    "ebadi": Reference(
        "Ebadi A, Luo D, Freestone J, Noble WS, Keich U",
        2023,
        "Bounding the FDP in competition-based control of the FDR",
        "Preprint",
        "2302.11837",
    ),
    "efron": Reference(
        "Efron B, Hastie T, Johnstone I, Tibshirani R",
        2004,
        "Least angle regression",
        _ANNALS,
        "10.1214/009053604000000067",
    ),
    "gimenez": Reference(
        "Gimenez JR, Zou J",
        2019,
        "Improving the stability of the knockoff procedure: multiple simultaneous knockoffs and entropy maximization",
        "AISTATS",
        "1810.11378",
    ),
    "goeman": Reference(
        "Goeman JJ, Hemerik J, Solari A",
        2021,
        "Only closed testing procedures are admissible for controlling false discovery proportions",
        _ANNALS,
        "10.1214/20-AOS1999",
    ),
    "he": Reference(
        "He Z et al.",
        2022,
        "GhostKnockoff inference empowers identification of putative causal variants in genome-wide "
        "association studies",
        "Nature Communications",
        "10.1038/s41467-022-34932-z",
    ),
    "he, sequencing": Reference(
        "He Z et al.",
        2021,
        "Identification of putative causal loci in whole-genome sequencing data via knockoff statistics",
        "Nature Communications",
        "10.1038/s41467-021-22889-4",
    ),
    "katsevich": Reference(
        "Katsevich E, Ramdas A",
        2020,
        "Simultaneous high-probability bounds on the false discovery proportion in structured, regression and "
        "online settings",
        _ANNALS,
        "10.1214/19-AOS1938",
    ),
    "lei": Reference("Lei L, Fithian W", 2016, "Power of ordered hypothesis testing", "ICML"),
    "li": Reference(
        "Li J, Maathuis MH, Goeman JJ",
        2024,
        "Simultaneous false discovery proportion bounds via knockoffs and closed testing",
        _JRSSB,
        "10.1093/jrsssb/qkae012",
    ),
    "luo": Reference(
        "Luo D, Ebadi A, Emery K, He Y, Noble WS, Keich U",
        2023,
        "Competition-based control of the false discovery proportion",
        "Biometrics",
        "10.1111/biom.13830",
    ),
    "meah": Reference(
        "Meah I, Blanchard G, Roquain E",
        2023,
        "False discovery proportion envelopes with m-consistency",
        "Preprint",
        "2306.07819",
    ),
    "meinshausen": Reference(
        "Meinshausen N",
        2008,
        "Hierarchical testing of variable importance",
        "Biometrika",
        "10.1093/biomet/asn007",
    ),
    "ramdas": Reference(
        "Ramdas A, Yang F, Wainwright MJ, Jordan MI",
        2017,
        "Online control of the false discovery rate with decaying memory",
        "NeurIPS",
        "1710.00499",
    ),
    "ren": Reference(
        "Ren Z, Barber RF",
        2024,
        "Derandomised knockoffs: leveraging e-values for false discovery rate control",
        _JRSSB,
        "10.1093/jrsssb/qkad085",
    ),
    "simes": Reference(
        "Simes RJ",
        1986,
        "An improved Bonferroni procedure for multiple tests of significance",
        "Biometrika",
        "10.1093/biomet/73.3.751",
    ),
    "spector": Reference(
        "Spector A, Janson L",
        2022,
        "Powerful knockoffs via minimizing reconstructability",
        _ANNALS,
        "10.1214/21-AOS2104",
    ),
    "spector, likelihood ratio": Reference(
        "Spector A, Fithian W",
        2022,
        "Asymptotically optimal knockoff statistics via the masked likelihood ratio",
        "Preprint",
        "2212.08766",
    ),
    "wang, single effects": Reference(
        "Wang G, Sarkar A, Carbonetto P, Stephens M",
        2020,
        "A simple new approach to variable selection in regression, with application to genetic fine mapping",
        _JRSSB,
        "10.1111/rssb.12388",
    ),
}
