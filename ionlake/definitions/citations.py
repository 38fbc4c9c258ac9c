"""What a paper that uses each instrument's data should cite."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ionlake.definitions import references
from ionlake.definitions.references import Reference


@dataclass(frozen=True)
class DataSet:
    """A data set of the Planetary Data System."""

    id: str
    title: str
    files: str = ""  # a pattern for the names of its files, if the instrument has others too
    doi: str = ""


@dataclass(frozen=True)
class Citation:
    """An instrument's data sets, and the papers behind its results."""

    data_sets: tuple[DataSet, ...] = ()
    # Each under a sentence that has {} in its place, such as "Its densities follow {}."
    papers: Mapping[str, Reference] = field(default_factory=dict, hash=False)
    file_version: str = r"_(v\d+(?:_r\d+)?)\."  # a pattern for the version in a file's name

    def data_set_of(self, file_name: str, url: str | None) -> DataSet | None:
        """The data set of a file without a label: the one in its URL, else by its name."""
        in_url = (each for each in self.data_sets if each.id.replace("/", "_") in (url or ""))
        by_name = (each for each in self.data_sets if re.search(each.files, file_name, re.I))
        return next(in_url, None) or next(by_name, None)


_INMS_TITLE = "Cassini INMS level 1A data"
INMS = Citation(
    (
        # Files of version 05 have been seen only in V1.0, and those of version 06 only in V2.0.
        DataSet("CO-S-INMS-3-L1A-U-V1.0", _INMS_TITLE, r"_L1A_0[1-5]\b"),
        DataSet("CO-S-INMS-3-L1A-U-V2.0", _INMS_TITLE),
    ),
    {
        "INMS is described by {}.": references.WAITE_2004,
        "Its ion densities are calibrated by the method of {}.": references.MANDT_2012,
        "Its neutral densities use the sensitivity of {}.": references.TEOLIS_2015,
    },
    file_version=r"_(?:L1A|CAL)_(\d+)\b",
)
PLASMA = Citation(
    (DataSet("CO-SS/S-RPWS-5-LPSWEEP-V1.0", "Cassini RPWS Langmuir probe data", "^RPWS_LP_"),),
    {"The Langmuir probe's measurements at Titan are described by {}.": references.WAHLUND_2005},
)
IBS = Citation(
    (DataSet("CO-E/J/S/SW-CAPS-3-CALIBRATED-V1.0", "Cassini CAPS calibrated data"),),
    {
        "CAPS is described by {}.": references.YOUNG_2004,
        "Its ion densities follow Appendix A of {}, as ionlake corrects it.": references.MANDT_2012,
    },
)
GCMS = Citation(
    # The one public table of Stage 3 is not in the PDS.
    (DataSet("HP-SSA-GCMS-3-FCO/DESCENT-V1.0", "Huygens GCMS data", "^(?!.*_STG3)"),),
    {
        "The GCMS measurements are described by {}.": references.NIEMANN_2010,
        "Their counts are decoded as {} describes.": references.HABERMAN_2006,
    },
)
HASI = Citation(
    (DataSet("HP-SSA-HASI-2-3-4-MISSION-V1.1", "Huygens HASI data"),),
    {"The HASI measurements are described by {}.": references.FULCHIGNONI_2005},
)
FIPS = Citation(
    (
        # Raw files are read only with their labels, which tell V1.0 from V2.0.
        DataSet("MESS-E/V/H/SW-EPPS-2-FIPS-RAWDATA", "MESSENGER FIPS raw data", "EDR"),
        DataSet("urn:nasa:pds:mess-epps-fips-calibrated", "MESSENGER FIPS calibrated data", "CDR"),
    ),
    {"The removal of noise from FIPS events builds on {}.": references.GERSHMAN},
)
NGIMS = Citation(
    (DataSet("urn:nasa:pds:maven_ngims", "MAVEN NGIMS data", doi="10.17189/1518931"),),
    {"NGIMS is described by {}.": references.MAHAFFY_2015},
)
GPMS = Citation(
    (DataSet("GP-J-NMS-3-ENTRY-V1.0", "Galileo probe mass spectrometer data"),),
    {"The Galileo probe's measurements are described by {}.": references.NIEMANN_1998},
)
