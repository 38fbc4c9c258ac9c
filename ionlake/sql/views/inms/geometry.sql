-- The length of a vector.
CREATE MACRO _length(x, y, z) AS sqrt(x * x + y * y + z * z);

-- The angle between a row's aperture and a velocity in Saturn's frame, in degrees.
CREATE MACRO _off_aperture(ax, ay, az, x, y, z) AS
CASE WHEN _length(ax, ay, az) * _length(x, y, z) > 0 THEN degrees(
    atan2(_length(ay * z - az * y, az * x - ax * z, ax * y - ay * x), ax * x + ay * y + az * z)
) END;

-- Saturn's spin in rad/s: System III, 810.7939024 degrees a day, by which the IAU frame turns.
CREATE MACRO _saturn_spin() AS radians(810.7939024) / 86400;

-- The spacecraft's speed, and its position and pointing relative to Saturn, for each `inms` row.
-- The archive's Saturn frame turns with the planet, so its velocity is that past corotating plasma.
-- @speed_km_s [km/s]: Speed past the target.
-- @saturn_distance_km [km]: Distance from the centre of Saturn.
-- @saturn_latitude_deg [deg]: Planetocentric latitude on Saturn.
-- @saturn_west_longitude_deg [deg]: West longitude on Saturn, System III.
-- @saturn_local_time_h [h]: Local solar time on Saturn, 0 to 24.
-- @saturn_speed_km_s [km/s]: Speed in the frame that turns with Saturn.
-- @saturn_ram_angle_deg [deg]: Angle of the aperture from that velocity: ram of corotating matter.
-- @inertial_speed_km_s [km/s]: Speed relative to Saturn's centre, in a frame that does not turn.
-- @inertial_ram_angle_deg [deg]: Angle of the aperture from that velocity.
-- @good: It has no `problem`.
-- @problem: 'missing input' if the row has no speed past the target or Saturn; else null.
CREATE VIEW spacecraft_geometry AS
SELECT flyby, time, time_ca, target, alt_t, latitude_deg, west_longitude_deg, ram_angle_deg,
    coalesce(
        _length(sc_vel_t_x, sc_vel_t_y, sc_vel_t_z),
        _length(sc_vel_t_scx, sc_vel_t_scy, sc_vel_t_scz)
    ) AS speed_km_s,
    coalesce(distance_s, _length(sc_pos_s_x, sc_pos_s_y, sc_pos_s_z)) AS saturn_distance_km,
    degrees(atan2(sc_pos_s_z, _length(sc_pos_s_x, sc_pos_s_y, 0))) AS saturn_latitude_deg,
    (360 - degrees(atan2(sc_pos_s_y, sc_pos_s_x))) % 360 AS saturn_west_longitude_deg,
    (lst_s % 24 + 24) % 24 AS saturn_local_time_h,
    _length(sc_vel_s_x, sc_vel_s_y, sc_vel_s_z) AS saturn_speed_km_s,
    _off_aperture(view_dir_s_x, view_dir_s_y, view_dir_s_z, sc_vel_s_x, sc_vel_s_y, sc_vel_s_z)
        AS saturn_ram_angle_deg,
    _length(inertial_x, inertial_y, sc_vel_s_z) AS inertial_speed_km_s,
    _off_aperture(view_dir_s_x, view_dir_s_y, view_dir_s_z, inertial_x, inertial_y, sc_vel_s_z)
        AS inertial_ram_angle_deg,
    coalesce(speed_km_s, saturn_speed_km_s) IS NOT NULL AS good,
    if(good, NULL, 'missing input') AS problem
FROM (
    SELECT *,
        sc_vel_s_x - _saturn_spin() * sc_pos_s_y AS inertial_x,
        sc_vel_s_y + _saturn_spin() * sc_pos_s_x AS inertial_y
    FROM inms
);
