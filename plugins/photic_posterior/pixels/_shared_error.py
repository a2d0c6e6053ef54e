"""The error that all of a region's depths share: how they move with what its fit leaves unknown."""

import numpy as np

from ._hypotheses import IMAGE_TRUST, Hypothesis
from ._likelihood import Likelihood, quadratic_coefficients, with_steps
from ._numerics import TINY
from ._sample import Sample
from ._states import SEABED_STATES, STATE_DEPTHS

CURVE_DEPTHS = np.array([0.5, 1, 2, 3.5, 6, 10, 15, 22, 30])  # metres
DEPTH_WINDOW = 0.25  # one σ of log(depth + 1 m), over which pixels speak for a depth of the curve
#: The error, as a share of depth, where the fit cannot tell it: at depths that the sample lacks,
#: or where deep water is not as it should be.
UNKNOWN_ERROR = 0.15


def shared_error(hypothesis: Hypothesis, seabed: Sample) -> np.ndarray:
    """Propagate the uncertainty of θ to depth.

        σ²(H) = gᵀ (I + IMAGE_TRUST × information)⁻¹ g

    where g is the mean of ∂depth/∂θ over the sampled pixels near the depth H. The nuisance
    parameters have no information, so they keep their whole prior variance.

    Parameters
    ----------
    seabed
        The sampled pixels that show a seabed.

    Returns
    -------
    One σ in metres, at each of `CURVE_DEPTHS`.
    """
    _, mixture, fit = hypothesis
    unsampled = UNKNOWN_ERROR * CURVE_DEPTHS
    if not seabed.size:
        return unsampled
    used = mixture.prior.used
    coefficients = quadratic_coefficients(mixture.components(with_steps(fit.theta, used)))
    likelihood = Likelihood(seabed, fit.weights)
    posterior = likelihood.evaluate(coefficients).responsibilities[:, SEABED_STATES]
    posterior /= posterior.sum(1, keepdims=True)
    depth = posterior @ STATE_DEPTHS
    # The gradient of a posterior mean is its covariance with the gradient of the log density.
    sensitivities = likelihood.gradients(posterior * (STATE_DEPTHS - depth[:, None]), coefficients)

    gaps = np.log1p(depth) - np.log1p(CURVE_DEPTHS)[:, None]
    nearness = np.exp(-((gaps / DEPTH_WINDOW) ** 2) / 2)
    pixels = nearness.sum(1)
    relative = nearness @ (sensitivities / (depth[:, None] + 1)) / (pixels[:, None] + TINY)
    typical = relative * (CURVE_DEPTHS[:, None] + 1)
    precision = np.eye(used.sum()) + IMAGE_TRUST * fit.information[np.ix_(used, used)]
    variance = np.einsum("dp,pd->d", typical, np.linalg.solve(precision, typical.T))
    return np.asarray(np.sqrt((pixels * variance + unsampled**2) / (pixels + 1)))
