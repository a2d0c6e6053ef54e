"""Tells whether tiles that were kept belong to this very job."""

import hashlib
import json
from importlib import metadata

from photic_core import Job
from photic_io._config import public_settings

from ..find._extent import Extent
from ..fit._stage import Fitted

# These change where and how fast tiles are made, never what they hold.
INCIDENTAL = ("out", "overwrite", "export", "workers", "scheduler")


def fingerprint(job: Job, extent: Extent, fitted: Fitted) -> str:
    settings = public_settings(job.context.settings)
    sources = [scene.source for scene in job.scenes]
    bands = [band for source in sources for band in source.bands]
    layers = [band.layer for band in bands] + [source.cloud for source in sources if source.cloud]
    facts = [
        metadata.version("photic"),
        {name: value for name, value in settings.items() if name not in INCIDENTAL},
        fitted.plugins,
        [[source.id, source.sensor, source.level, source.view_zenith] for source in sources],
        [[s.sun_zenith, s.tide, s.deep.tolist(), s.noise.tolist()] for s in job.scenes],
        [[band.name, band.scale, band.offset, band.gain] for band in bands],
        [layer.fingerprint() for layer in layers],
        [repr(extent.grid), extent.window, extent.outline and extent.outline.wkb_hex],
        dict(fitted.model.summary),
    ]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
    digest.update(job.bottoms.reflectance.tobytes())
    if (points := job.soundings) is not None:
        digest.update(b"".join(v.tobytes() for v in (points.lon, points.lat, points.depth)))
    return digest.hexdigest()
