"""`fetch fips DATES`, on a loopback mirror."""

from datetime import date

from support import cli, fetch

from ionlake.simulate import fips as simulate

EVENTS = "mess-epps-fips-calibrated/data/pha"
SCANS = "mess-epps-fips-raw/data/scan"
TABLES = "mess-epps-fips-calibrated/calibration"


def test_a_fetched_day_is_scored_and_has_rates(server, lake):
    scenario = simulate.Scenario(scans=30, counting_steps=(60, 52), accumulation_s=(0.5, 0.1))
    day = simulate.simulate_day(scenario, date(2011, 4, 10))
    simulate.write_calibrated_events(day, server.root / EVENTS / "2011/091_120_APR")
    simulate.write_scans(day, server.root / SCANS / "2011/091_120_APR")
    simulate.write_energy_table(scenario, date(2010, 1, 1), server.root / TABLES)
    result = cli("fetch", "fips", "2011-04-10", "--mirror", server.url, "--lake", lake.path)
    assert result.exit_code == 0 and "warning" not in result.stderr
    query = "select distinct good, exposure_s from fips_rates(minutes := 1440)"
    assert fetch(lake, query) == [(True, 15)]


def test_the_newest_files_and_the_tables_in_force_are_chosen(server, lake):
    wanted = [
        f"{EVENTS}/2011/335_365_DEC/FIPP_P2011365CDR_V3.TAB",
        f"{EVENTS}/2012/001_031_JAN/FIPP_P2012001CDR_V10.TAB",
        f"{SCANS}/2011/FIPS_R2011365EDR_V1.DAT",
        f"{TABLES}/FIPA_E2011100CDR_V2.TAB",
        f"{TABLES}/FIPA_E2012001CDR_V1.TAB",
    ]
    others = [
        f"{EVENTS}/2012/001_031_JAN/FIPP_P2012001CDR_V9.TAB",
        f"{EVENTS}/2012/001_031_JAN/FIPP_P2012002CDR_V1.TAB",
        "mess-epps-fips-calibrated/data/scan/2011/335_365_DEC/FIPS_R2011365CDR_V3.TAB",
        *(f"{TABLES}/FIPA_E{day}CDR_V1.TAB" for day in (2004216, 2011100, 2012002)),
    ]
    for name in (*wanted, *others):
        (server.root / name).parent.mkdir(parents=True, exist_ok=True)
        (server.root / name).touch()
        (server.root / name).with_suffix(".xml").touch()
    report = lake.fetch(["fips", "2011-12-31..2012-001"], mirror=server.url, dry_run=True)
    data = {url.removeprefix(server.url).lstrip("/") for url in report.planned if "xml" not in url}
    assert data == set(wanted)
    assert any("no FIPS raw scan file for 2012-001" in text for text in report.warnings)

    report = lake.fetch(["fips", "2013-05-05"], mirror=server.url, dry_run=True, check=False)
    assert len(report.failures) == 2 and f"{SCANS}/2013/" in report.failures[0]
