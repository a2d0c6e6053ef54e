"""What the user should be told once the whole map is known."""

from photic_core import Job, Model, Verdict

from ..invert._totals import Totals

LARGE_SHARED_ERROR = 0.1  # as a share of depth
MUCH_MASKED_WATER = 0.1


def warn_of_map(job: Job, model: Model, totals: Totals, verdict: Verdict) -> None:
    context, tally = job.context, totals.tally
    for problem in context.registry.problems:  # logged when they were met
        if problem not in context.warnings:
            context.warnings.append(problem)
            context.warning_codes[problem] = "plugin_broken"
    for scene, kept, masked in zip(job.scenes, tally["water"], tally["masked_water"], strict=True):
        if masked:
            share = masked / (masked + kept)
            message = (
                f"The cloud mask of {scene.source.id} removed {share:.1%} of what looks like water "
                f"({masked:,} pixels). It can take bright shoals for cloud: "
                "--cloud-mask relaxed keeps them."
            )
            if share > MUCH_MASKED_WATER:
                context.warn(message, code="water_masked")
            else:
                context.infer(message)
    if not totals.mapped:
        context.warn(verdict.reason, code=verdict.code)
    elif model.shared_error and model.shared_error > LARGE_SHARED_ERROR:
        more = "More soundings" if job.soundings else "Ten soundings"
        context.warn(
            f"All depths may be off together by about {model.shared_error:.0%} (one σ, included "
            f"in depth_sigma.tif). {more}, spread over the range of depths, would cut that.",
            code="large_shared_error",
        )
    if totals.mapped and not context.settings.soundings:
        context.infer(
            "To calibrate and check these depths, add --soundings icesat2. It fetches ICESat-2's "
            "laser depths, free, by sending the area's box to SlideRule."
        )
