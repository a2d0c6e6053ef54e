"""The `posterior` method: fits a job and gives the model that maps it."""

from photic_core import Job, Method, Model

from ._options import Options


class Posterior(Method):
    name = "posterior"
    options = Options
    most_scenes = 1000

    def fit(self, job: Job) -> Model:
        from ._assemble import assemble  # numba is slow to import, so listing plugins must not

        return assemble(job, job.context.options(self.name, Options))
