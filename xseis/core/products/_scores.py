"""How well a model predicts some data."""

from ._common import CURVE
from ._schema import Field, Product

_GROUP = ("kind", "wave", "period")

#: Beside these, a score has the `residual` of every datum, on the data's own dimensions.
SCORES = Product(
    name="scores",
    made_by=".seis.score",
    dims=_GROUP,
    optional=("kind", "period"),
    batched=True,
    key=("mean_abs",),
    variables={
        "rms": Field(_GROUP, "1", "rms residual"),
        "mean_abs": Field(_GROUP, "1", "mean absolute residual"),
        "chi_squared": Field(_GROUP, "1", "mean square of the residuals over their errors"),
        "count": Field(_GROUP, "1", "data that were predicted"),
        "missing": Field(_GROUP, "1", "data that could not be predicted"),
    },
    coordinates={**CURVE, "kind": Field(("kind",), "1", "kind of velocity: phase or group")},
)
