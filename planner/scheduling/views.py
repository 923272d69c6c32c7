"""The calendar as a request sees it: on one wavelength, and without the bookings that give way."""

from collections.abc import Callable, Iterator, Set
from itertools import count
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.records import Reservation
from planner.problem.request import Request
from planner.scheduling.profiles import Profiles, TwoWayProfiles, profiles_of


class View(NamedTuple):
    """What is free on a wavelength. Under ``likeliest``, `certain` leaves out the reservations that may not come."""

    wavelength: int | None
    profiles: Profiles
    certain: Profiles


def views_of(calendar: Instance, request: Request, horizon: int, gone: Set[str]) -> Iterator[View]:
    """Yield a view of each wavelength that is worth a search, without the bookings that are `gone`."""
    for wavelength in _distinct_wavelengths(calendar, request):
        yield view_of(calendar, request, horizon, gone, wavelength)


def view_of(calendar: Instance, request: Request, horizon: int, gone: Set[str], wavelength: int | None) -> View:
    """Return the view of one wavelength, or with None of the whole links."""
    counts = _counting(gone, wavelength, only_certain=False)
    profiles = (TwoWayProfiles if request.both_ways else profiles_of)(calendar, horizon, counts)
    if not request.likeliest:
        return View(wavelength, profiles, profiles)
    return View(wavelength, profiles, Profiles(calendar, horizon, _counting(gone, wavelength, only_certain=True)))


def _distinct_wavelengths(calendar: Instance, request: Request) -> list[int] | list[None]:
    """Return the wavelengths that reservations name, and the first of the others, which are all alike."""
    if request.wavelengths is None:
        return [None]
    named = {
        reservation.wavelength
        for link in calendar.links
        for reservation in link.reserved
        if reservation.wavelength is not None
    }
    unnamed = next(wavelength for wavelength in count() if wavelength not in named)
    return sorted(wavelength for wavelength in {*named, unnamed} if wavelength < request.wavelengths)


def _counting(gone: Set[str], wavelength: int | None, *, only_certain: bool) -> Callable[[Reservation], bool] | None:
    """Return the test for a reservation that takes bandwidth in a view. None if all do."""

    def counts(reservation: Reservation) -> bool:
        if wavelength is not None and reservation.wavelength not in (None, wavelength):
            return False
        if only_certain and reservation.probability not in (None, 1):
            return False
        return reservation.id not in gone

    if gone or only_certain or wavelength is not None:
        return counts
    return None
