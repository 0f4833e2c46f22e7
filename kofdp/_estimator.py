"""What the selectors share: their record, and as estimators their input, tags, display and versioned pickles."""

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar, cast, get_type_hints

from sklearn import get_config
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from kofdp._base.arrays import Array, Indices, Mask
from kofdp._stored import migrations
from kofdp._stored.plain import from_plain, to_plain
from kofdp.design.checks.arguments import mended
from kofdp.design.columns.frames import from_anndata, with_plain_values
from kofdp.filter.procedure import Procedure
from kofdp.findings import Finding, Guarantee, enforce, warn, warned
from kofdp.report import sentences
from kofdp.report.html.notebook import result_html
from kofdp.report.result import Result

_Fit = TypeVar("_Fit", bound=Callable[..., Any])


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(ABC):
    """What the record of any fit holds: each feature's effect and direction, and the headline of its `procedure`.

    `selected` has an entry for each hypothesis.
    """

    set_aside: dict[str, str]
    effects: Array
    direction: Indices
    effect_label: str
    alpha: float
    max_fdp: float | None
    selected: Mask
    guarantee: Guarantee
    explanation: str

    @property
    @abstractmethod
    def procedure(self) -> Procedure: ...

    @property
    def passed_on(self) -> Mask:
        """The hypotheses that `transform` keeps."""
        return self.selected

    @property
    def other_ways_to_pass_on(self) -> list[str]:
        """The values of `pass_on` that would keep something where the selection is empty."""
        return []

    def by_feature(self, values: Array) -> Array:
        """From a value for each hypothesis."""
        return values


def checked_fit(fit: _Fit) -> _Fit:
    """A `fit` that takes an AnnData object as its table, mends slips in the rest, and says why it takes no weights.

    While it runs, the selector's `_input_findings` say what was mended.
    `sample_weight` stays out of the signature, since scikit-learn would take that for support.
    """

    @functools.wraps(fit)
    def checked(self: Any, X: Any, *args: Any, sample_weight: Any = None, **kwargs: Any) -> Any:
        if sample_weight is not None:
            raise ValueError(
                "sample_weight is not supported: the bounds assume that all rows count alike, and weights for "
                "sampling, for precision and for repeats would each need another. If a weight counts identical "
                "subjects, repeat the rows. If it comes from the sampling design, pass the design's variables as "
                "covariates. Unequal classes need no weights."
            )
        beside = inspect.signature(fit).bind(self, X, *args, **kwargs).arguments
        del beside["self"], beside["X"]
        X = from_anndata(X)
        beside, findings = mended(X, beside, getattr(self, "missing_values", None))
        self._input_findings = enforce(findings, insist=getattr(self, "insist", False))
        try:
            return fit(self, X, **beside)
        finally:
            del self._input_findings

    return cast(_Fit, checked)


def _without_fitted_attributes(state: dict[str, Any]) -> dict[str, Any]:
    """Those on the input, such as scikit-learn's `n_features_in_`, are not in the record and so are kept."""
    return {name: value for name, value in state.items() if name.endswith("_in_") or not name.endswith("_")}


class CertifiedSelector(SelectorMixin, BaseEstimator):
    """A selector that has an `envelope_` once it is fitted."""

    _stored_as: ClassVar[str]  # its kind in `migrations`
    _fit: Record
    _input_findings: list[Finding]

    @abstractmethod
    def _result(self) -> Result: ...

    def _keep(self, fit: Any) -> None:
        """Keep the record, and show it as attributes. Each selector adds its own."""
        self._fit, self.set_aside_, self.explanation_ = fit, fit.set_aside, fit.explanation
        self.envelope_, self.findings_ = fit.procedure.envelope, list(fit.guarantee.findings)
        self.fdp_bound_, self.guarantee_ = self.envelope_.bound(fit.selected), fit.guarantee.label
        self.assumptions_ = " ".join(sentences.assumptions(fit.guarantee))

    def _fitted(self, fit: Record, X: Any) -> Self:
        """End a fit: keep its record, and warn of its findings. Those must include the `_input_findings`."""
        validate_data(self, X, skip_check_array=True)
        self._keep(fit)
        warn(fit.guarantee.findings, stacklevel=4)
        if not fit.passed_on.any():
            empty = warned("empty.pipeline", explanation=fit.explanation, options=fit.other_ways_to_pass_on)
            warn([empty], stacklevel=4)
        return self

    def select(self, alpha: float | None = None, max_fdp: float | None = None) -> Mask:
        """Mask of the features selected at another FDR level, or at a certified FDP, with no refit.

        The envelope covers any level, even one chosen after looking. The FDR holds only for one fixed before.
        """
        check_is_fitted(self)
        return self._fit.by_feature(self._fit.procedure.reselect(self._fit.selected, alpha, max_fdp))

    def transform(self, X: Any) -> Any:
        """The selected columns of `X`. Gaps stay as they are."""
        X = from_anndata(X)
        wants_frame = getattr(self, "_sklearn_output_config", {}).get(
            "transform", get_config()["transform_output"]
        )
        return super().transform(with_plain_values(X) if wants_frame == "default" else X)

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, str]:
        bundle = super()._repr_mimebundle_(**kwargs)
        if hasattr(self, "envelope_"):
            bundle["text/html"] = result_html(self._result())
        return bundle

    def __getstate__(self) -> dict[str, Any]:
        """The parameters, and the record in plain values. The fitted attributes follow from that."""
        state = _without_fitted_attributes(super().__getstate__())
        hints = get_type_hints(type(self))
        state |= {name: to_plain(state[name], hints[name]) for name in state.keys() & hints}
        return state | {"_format_version": migrations.present_format(self._stored_as)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _without_fitted_attributes(migrations.migrated(self._stored_as, state))
        hints = get_type_hints(type(self))
        state |= {name: from_plain(state[name], hints[name]) for name in state.keys() & hints}
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
        super().__setstate__(defaults | state)
        if "_fit" in state:
            self._keep(self._fit)

    def _get_support_mask(self) -> Mask:
        return self.select()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = getattr(self, "missing", "refuse") != "refuse"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
