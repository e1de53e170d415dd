"""One folder for each paper: its protocol, its readings and its published numbers."""

from jaxswarm.papers.barrera2016.experiment import PAPER as BARRERA
from jaxswarm.papers.bratton2007.experiment import PAPER as BRATTON
from jaxswarm.papers.cao2019.experiment import PAPER as CAO
from jaxswarm.papers.zhan2009.experiment import PAPER as ZHAN
from jaxswarm.papers.zhu2009.experiment import PAPER as ZHU

PAPERS = {paper.name: paper for paper in (BARRERA, ZHU, CAO, ZHAN, BRATTON)}
