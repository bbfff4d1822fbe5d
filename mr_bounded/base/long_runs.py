"""The warning before work that would take hours."""

from mr_bounded.base.errors import warn

LONG_SECONDS = 3600.0


def warn_if_long(seconds: float, what: str, advice: str) -> None:
    if seconds >= LONG_SECONDS:
        hours = seconds / 3600
        duration = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:,.0f} days"
        warn(f"{what} will take roughly {duration}; consider {advice}")
