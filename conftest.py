"""What both the tests and the examples in docstrings need."""

from datetime import UTC, datetime

import pytest

from planner.scheduling import past

BEFORE_ANY_CALENDAR = datetime(1900, 1, 1, tzinfo=UTC)


@pytest.fixture(autouse=True)
def set_now(monkeypatch):
    """Stops the clock against which bookings lie in the past, so that no test depends on today's date."""

    def set_to(moment):
        monkeypatch.setattr(past, "now", lambda: moment)

    set_to(BEFORE_ANY_CALENDAR)
    return set_to
