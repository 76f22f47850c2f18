"""What `/v1/solve` is made of."""

from stls_engine.applications.declaration import Application, NewRows, Reading
from stls_engine.applications.solve.examples import EXAMPLES
from stls_engine.applications.solve.shapes import settle_shapes
from stls_engine.applications.solve.view import coefficient_plot, view
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result

APPLICATION = Application(
    package=__package__,
    problem=Problem,
    result=Result,
    runner="stls_engine.pipeline.solving",
    view=view,
    examples=EXAMPLES,
    # A workspace's lambda is as often a wavelength, and its mu a mean.
    reading=Reading(target="y", main="X", offered=("lambda", "mu"), labels=("select.samples",)),
    progress_plots=lambda progress: [coefficient_plot(progress.x)],
    new_rows=NewRows(),
    settle_shapes=settle_shapes,
)
