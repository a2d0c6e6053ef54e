"""The `posterior` method: fits a job and gives the model that maps it."""

from typing import Any

from photic_core import Job, Method, Model

from ._options import Options


class Posterior(Method):
    name = "posterior"
    options = Options
    most_scenes = 1000

    def fit(self, job: Job) -> Model:
        from ._assemble import assemble  # numba is slow to import, so listing plugins must not

        return assemble(job, job.context.options(self.name, Options))

    def invert_spectra(self, *arguments: Any) -> Any:
        """What `photic.invert_pixels` calls. `_spectra.invert_spectra` has the arguments."""
        from ._spectra import invert_spectra

        return invert_spectra(*arguments)
