"""The `posterior` method: fits a job and gives the model that maps it."""

from pydantic import BaseModel, ConfigDict, Field

from photic_core import Job, Method, Model


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid")

    #: Side of the regions in which a large image's water is fitted.
    region_km: float = Field(25, gt=0)
    #: Whether to interpolate between soundings where the seabed cannot be seen.
    interpolate: bool = True


class Posterior(Method):
    name = "posterior"
    options = Options

    def fit(self, job: Job) -> Model:
        from ._assemble import assemble  # numba is slow to import, so listing plugins must not

        return assemble(job, job.context.options(self.name, Options))
