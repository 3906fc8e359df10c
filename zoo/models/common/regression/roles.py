"""What each parameter of a model of ageing does. Code finds a parameter by this, never by name."""

from enum import StrEnum

CAUSE = "cause"
"""The dimension of components. Not "component": ArviZ's prior sensitivity has one of that name."""


class Role(StrEnum):
    SCALE = "scale"
    """A time or a rate that says how long lives are."""
    SHAPE = "shape"
    """How widely they scatter."""
    FORM = "form"
    """Any further parameter of a family, which needs a proper prior."""
    SLOPE = "slope"
    EFFECT = "effect"
    ACCELERATION = "acceleration"
    SHAPE_SLOPE = "shape_slope"
    SHAPE_EFFECT = "shape_effect"
    SUSCEPTIBLE = "susceptible"
    THRESHOLD = "threshold"
    WEAK = "weak"
    MASKING = "masking"
    BETWEEN_GROUPS = "between_groups"
    """The sd of a latent effect."""
    POWER = "power"
    """The power of age as which a reading moves toward its limit."""
    NOISE = "noise"
    SHIFT = "shift"
    START = "start"
    BEND = "bend"
    """A departure from the path of wear, which only a check fits."""


OF_FAMILY = (Role.SCALE, Role.SHAPE, Role.FORM)
OF_SPEED = (Role.SLOPE, Role.EFFECT, Role.ACCELERATION)
OF_SCATTER = (Role.SHAPE_SLOPE, Role.SHAPE_EFFECT)
OF_PATH = (Role.POWER, Role.NOISE, Role.SHIFT, Role.START)
