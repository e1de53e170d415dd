"""The CEC competitions' scores and result files, for a study run with `protocol=`."""

from jaxswarm.evidence.cec_scores import scores
from jaxswarm.report.cec_files import write_files
from jaxswarm.tables.trials.cec_files import read_files

__all__ = ["read_files", "scores", "write_files"]
