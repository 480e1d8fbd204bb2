"""The errors that a user can cause. Each message is complete without a traceback."""


class FleetfitError(Exception):
    """Base of every error that fleetfit raises on purpose."""


class InputError(FleetfitError, ValueError):
    """The input or a setting is malformed.

    Attributes:
        faults: One message for each fault found.
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class UnsupportedError(InputError):
    """The chosen method cannot honour a feature of the problem, or the problem is too large for it."""


class NoPlanError(FleetfitError):
    """The search ended without a plan. One may still exist."""


class InfeasibleError(NoPlanError):
    """No plan exists."""


class InvalidPlanError(FleetfitError):
    """A plan breaks a rule of its problem or misstates a figure."""


class InputWarning(UserWarning):
    """The input is usable, but part of it looks like a mistake."""
