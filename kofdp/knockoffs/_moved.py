"""Where pickles of earlier releases look for the classes that have since moved."""

import sys
from importlib import import_module

from kofdp.knockoffs import fixed_x, model_x

_MOVED = {
    "kofdp.selector.hypotheses": "kofdp.design.columns.hypotheses",
    "kofdp.design.hypotheses": "kofdp.design.columns.hypotheses",
    "kofdp.knockoffs.design": "kofdp.design.columns.adjustment",
    "kofdp.design.adjustment": "kofdp.design.columns.adjustment",
    "kofdp.knockoffs.standardized": "kofdp.design.columns.standardized",
    "kofdp.design.standardized": "kofdp.design.columns.standardized",
    "kofdp.knockoffs.linalg": "kofdp.numerics.linalg",
}

sys.modules.update({old: import_module(new) for old, new in _MOVED.items()})
vars(fixed_x)["FixedXLaw"], vars(model_x)["ModelXLaw"] = fixed_x.FixedXSampler, model_x.ModelXSampler
