"""The method as the registry sees it: light to import, since every run lists it."""

from photic_core import Job, Method, Model

from ._options import Options


class Blake2020(Method):
    """Blake's multi-spatial, multi-temporal inversion, by simplex from a first depth."""

    name = "blake2020"
    options = Options

    def fit(self, job: Job) -> Model:
        from ._fit import fit

        return fit(job, job.context.options(self.name, Options))
