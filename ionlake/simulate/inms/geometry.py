"""Trajectory, pointing and sunlight: smooth and self-consistent, but no ephemeris."""

from datetime import UTC, datetime

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.mandt2012 import PublishedFlyby
from ionlake.simulate.inms.scenario import Scenario, sample

TITAN_RADIUS_KM = 2575.0
_RADIUS_KM_AND_GM_KM3_S2 = {"TITAN": (TITAN_RADIUS_KM, 8978.0), "ENCELADUS": (252.0, 7.2)}
_TITAN_ORBIT_KM = 1_221_870.0
_TITAN_DAY_S = 15.945 * 86400
_SATURN_DAY_S = 38_362.0
_SATURN_YEAR_S = 29.46 * 365.25 * 86400
_SATURN_TILT_RAD = np.radians(26.7)
_EQUINOX = datetime(2009, 8, 11, tzinfo=UTC)

_RAM_OFFSET_DEG = 0.4  # as on T5 (guide 3.2)
_RAM_POINTED_S = 1000.0  # as on T32 (guide 2.2.3)

Columns = dict[str, Floats]


def flyby_geometry(scenario: Scenario, seconds: Floats) -> Columns:
    """The archive's geometry columns at `seconds` from closest approach.

    The columns in Saturn's frame put any target on Titan's orbit.
    """
    place, closest = scenario.settings, scenario.catalog.closest_approach
    body_km, gravity = _RADIUS_KM_AND_GM_KM3_S2[scenario.catalog.target]
    sun_latitude = _sun_latitude_rad(closest)
    up = _direction(np.radians(place.latitude_deg), -np.radians(place.west_longitude_deg))
    sun_east = -np.radians(place.west_longitude_deg) - _hour_angle_rad(place, sun_latitude)
    across = _unit(np.cross(up, _direction(sun_latitude, sun_east), axis=0))
    # Mostly across the sunlight, so that the zenith angle drifts and does not race.
    along = _unit(across + 0.5 * np.cross(across, up, axis=0))
    position, velocity = _hyperbola(
        body_km + place.altitude_km, place.speed_km_s, gravity, up, along, seconds
    )
    altitude = np.linalg.norm(position, axis=0) - body_km

    speed = np.linalg.norm(velocity, axis=0)
    turned = np.clip((np.abs(seconds) - _RAM_POINTED_S) / 900, 0, None)
    ram = np.radians(_RAM_OFFSET_DEG + 0.03 * np.sin(seconds / 47) + 70 * np.tanh(turned) ** 2)
    if scenario.ram_angle_deg is not None:
        ram = np.radians(sample(scenario.ram_angle_deg, seconds, altitude))
    roll = 0.8 + seconds / 2500
    view = velocity / speed * np.cos(ram) + np.cross(up, along, axis=0) * np.sin(ram)
    in_craft = speed * np.stack(
        [-np.cos(ram), np.sin(ram) * np.cos(roll), np.sin(ram) * np.sin(roll)]
    )

    phase = _orbit_phase_rad(closest, seconds)
    titan = _TITAN_ORBIT_KM * _direction(0.005 * np.sin(phase), phase)
    titan_velocity = 2 * np.pi * _TITAN_ORBIT_KM / _TITAN_DAY_S * _direction(0.0, phase + np.pi / 2)
    return {
        "alt_t": altitude,
        **_xyz("targ_pos_", titan),
        **_xyz("view_dir_t_", view),
        **_xyz("sc_pos_t_", position),
        **_xyz("sc_vel_t_", velocity),
        **_xyz("sc_vel_t_sc", in_craft),
        **_sunlight("t", position, sun_latitude, sun_east - 2 * np.pi * seconds / _TITAN_DAY_S),
        **_about_saturn(closest, seconds, titan + position, titan_velocity + velocity, view),
    }


def cruise_geometry(start: datetime, seconds: Floats) -> Columns:
    """A wide circle about Saturn, with no target."""
    phase = _orbit_phase_rad(start, seconds) / 3
    position = 2 * _TITAN_ORBIT_KM * _direction(0.3 * np.sin(phase), phase)
    velocity = 3.7 * _direction(0.3 * np.cos(phase), phase + np.pi / 2)
    return _about_saturn(start, seconds, position, velocity, _direction(0.4, 5 * phase))


def _hyperbola(
    radius: float, speed: float, gravity: float, up: Floats, along: Floats, seconds: Floats
) -> tuple[Floats, Floats]:
    """Position and velocity, with the bend by the target's gravity (GM) taken to first order."""
    pull, crossing = gravity / (radius * speed), radius / speed
    reach = np.hypot(crossing, seconds)
    forward = (speed - pull) * seconds + pull * crossing * np.arcsinh(seconds / crossing)
    position = up * (radius - pull * (reach - crossing)) + along * forward
    velocity = along * (speed - pull * (1 - crossing / reach)) - up * pull * seconds / reach
    return position, velocity


def _about_saturn(
    epoch: datetime, seconds: Floats, position: Floats, velocity: Floats, view: Floats
) -> Columns:
    spin = 2 * np.pi * ((epoch - _EQUINOX).total_seconds() + seconds) / _SATURN_DAY_S
    turned = _direction(np.arcsin(np.clip(view[2], -1, 1)), np.arctan2(view[1], view[0]) - spin)
    sunlight = _sunlight("s", position, _sun_latitude_rad(epoch), np.full(len(seconds), 2.0))
    return {
        "distance_s": np.linalg.norm(position, axis=0),
        **_xyz("view_dir_s_", turned),
        **_xyz("sc_pos_s_", position),
        **_xyz("sc_vel_s_", velocity),
        **sunlight,
        "ss_long_s": np.degrees(spin) % 360,
        "sc_att_angle_ra": np.arctan2(view[0], -view[1]) + 3e-4 * np.sin(seconds / 31),
        "sc_att_angle_dec": -0.7 * view[2] + 2e-4 * np.sin(seconds / 43),
        "sc_att_angle_tw": 2.4 * view[0] + 3e-4 * np.cos(seconds / 37),
    }


def _sunlight(body: str, position: Floats, sun_latitude: float, sun_east: Floats) -> Columns:
    cosine = (_unit(position) * _direction(sun_latitude, sun_east)).sum(axis=0)
    hour_angle = np.arctan2(position[1], position[0]) - sun_east
    return {
        f"lst_{body}": (12 + np.degrees(hour_angle) / 15) % 24,
        f"sza_{body}": np.degrees(np.arccos(np.clip(cosine, -1, 1))),
        f"ss_long_{body}": -np.degrees(sun_east) % 360,
    }


def _hour_angle_rad(place: PublishedFlyby, sun_latitude: float) -> float:
    """From the zenith angle; the local time gives only its sign, as two in Table 1 do not fit."""
    latitude = np.radians(place.latitude_deg)
    cosine = (np.cos(np.radians(place.sza_deg)) - np.sin(latitude) * np.sin(sun_latitude)) / (
        np.cos(latitude) * np.cos(sun_latitude)
    )
    return float(np.copysign(np.arccos(np.clip(cosine, -0.999, 0.999)), place.local_time_h - 12))


def _sun_latitude_rad(when: datetime) -> float:
    season = 2 * np.pi * (when - _EQUINOX).total_seconds() / _SATURN_YEAR_S
    return float(_SATURN_TILT_RAD * np.sin(season))


def _orbit_phase_rad(epoch: datetime, seconds: Floats) -> Floats:
    return 2 * np.pi * ((epoch - _EQUINOX).total_seconds() + seconds) / _TITAN_DAY_S


def _direction(latitude: Floats | float, east: Floats | float) -> Floats:
    """Unit vectors as columns."""
    parts = np.cos(latitude) * np.cos(east), np.cos(latitude) * np.sin(east), np.sin(latitude)
    return np.stack(np.broadcast_arrays(*parts)).reshape(3, -1)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))


def _xyz(prefix: str, vectors: Floats) -> Columns:
    return {prefix + axis: values for axis, values in zip("xyz", vectors, strict=True)}
