"""The words and equations in which a report states strategies and schedules."""

import re

_NUMBERS = re.compile(r"[-+.\de]+")

# By the strategy's class, or by its class and one setting. Braces name its fields.
STRATEGIES = {
    "Symmetric": "Particles start anywhere in the box, at up to {speed} of its width per move",
    "Symmetric speed=0": "Particles start at rest, anywhere in the box",
    "Asymmetric speed=0": "Particles start at rest, in a region away from the centre",
    "Global": "g is the best point of the whole swarm",
    "Ring": "g is the best point of a particle and its two neighbours on a ring",
    "VonNeumann": "g is the best point of a particle and its four neighbours on a torus",
    "RandomInformants": "g is the best point of a particle and {count} random informants",
    "Elite": "g is a random personal best from the top {share} of the swarm",
    "Inertia": "w = {w}, c1 = {c1} and c2 = {c2}",
    "Constriction": "Constriction with c1 = {c1}, c2 = {c2} and κ = {kappa} sets the weights",
    "Canonical per_coordinate=yes": "v ← w v + c1 r1 (p - x) + c2 r2 (g - x)",
    "Canonical per_coordinate=no": "v ← w v + c1 r1 (p - x) + c2 r2 (g - x), with one r1 and one "
    "r2 for all coordinates",
    "Direct": "v ← w v + c2 (g - x)",
    "Simplified": "x ← w x + c1 r1 (p - x) + c2 r2 (g - x)",
    "Hypersphere": "v ← w v + x' - x, with x' drawn from the hypersphere of SPSO-2011",
    "Gaussian": "x is drawn from a normal distribution around (p + g) / 2, of deviation |p - g|",
    "Unlimited": "The velocity has no limit",
    "Clamp": "The velocity limit, in widths of the box, is {vmax} \u00d7 {schedule}",
    "Clamp schedule=1": "The velocity limit, in widths of the box, is {vmax}",
    "Clip": "A particle stops at a wall, and keeps its velocity",
    "Absorb": "A particle stops at a wall, and rebounds at {rebound} of its speed",
    "Reflect": "A particle bounces off the walls",
    "Periodic": "A particle that leaves the box comes in through the opposite wall",
    "Resample": "A coordinate that leaves the box is drawn again",
    "Fly count_skipped=no": "A particle outside the box flies on unevaluated, at no cost to the "
    "budget, and a trial ends after {patience} iterations with none inside",
    "Fly count_skipped=yes": "A particle outside the box flies on unevaluated, which counts as an "
    "evaluation, and a trial ends after {patience} iterations with none inside",
}
# For any other strategy, by its slot.
SLOTS = {
    "start": "Particles start by {}",
    "topology": "g is chosen by {}",
    "coefficients": "w, c1 and c2 are set by {}",
    "motion": "Particles move by {}",
    "limit": "The velocity is limited by {}",
    "boundary": "The walls are handled by {}",
    "refine": "Between moves it runs {}",
    "archive": "The front is thinned by {}",
    "discrete": "Any integers and choices move by {}",
    "regimes": "The rule {} may replace these settings to suit the dimension and the budget",
    "order": "Updates are {}",
    "generator": "Random numbers come from the generator {}",
}
SYMBOLS = (
    "x is a particle's position, v its velocity, p its best point and g the point that guides it. "
    "r1 and r2 are uniform on 0 to 1, t is the share of the budget used, and k is the iteration."
)


def schedule(name: str, fields: dict[str, str]) -> str | None:
    """One of our schedules as a formula, or None for anything else."""
    match name, fields:
        case "Linear", {"first": first, "last": last} if _NUMBERS.fullmatch(first + last):
            slope = float(last) - float(first)
            return f"({first} {'-' if slope < 0 else '+'} {abs(slope):.10g} t)"
        case "Geometric", {"ratio": ratio}:
            return f"{ratio}^k"
        case "Polynomial", {"inner": inner, "outer": outer, "peaked": peaked}:
            base = ("|2t - 1|" if peaked == "yes" else "t") + f"^{inner}" * (inner != "1")
            return "1" if outer == "0" else f"(1 - {base})" + f"^{outer}" * (outer != "1")
        case "ByProgress" | "ByIteration", {"function": function}:
            variable = "t" if name == "ByProgress" else "k"
            return f"{function} of {variable}" if " " in function else f"{function}({variable})"
    return None
