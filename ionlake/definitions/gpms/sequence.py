"""What the mass spectrometer was connected to at each step of the descent."""

from datetime import UTC, datetime

DATA_SET_ID = "GP-J-NMS-3-ENTRY-V1.0"
TIME_ZERO = datetime(1995, 12, 7, 22, 7, 30, 965000, tzinfo=UTC)  # MF0 in the archive's TIMES.TXT

# The first step of each phase, from the valve commands in NMSDATA.TAB and the table of events in
# NMSINST.CAT. The waits of 70 and 8 steps after an inlet opens are our choice.
PHASES = (
    (0, "background"),
    (83, "inlet opening"),
    (160, "atmosphere"),
    (1811, "background"),
    (2161, "rare gas cell"),
    (2452, "enrichment cell"),
    (3097, "background"),
    (3482, "inlet opening"),
    (3490, "atmosphere"),
    (4441, "atmosphere and enrichment cell"),
    (5331, "atmosphere after enrichment"),
)
# First and last steps. The choice of the settled parts of phases is ours.
INLET_STEPS = {1: (160, 1810), 2: (3490, 4440)}
BACKGROUND_STEPS = {1: (0, 82), 2: (3370, 3481)}
RARE_GAS_STEPS = (2250, 2370)
ENRICHMENT_STEPS = (2465, 3095)
FIRST_DEGRADED_STEP = 6025  # NMSDS.CAT doubts about the last thousand of the 7,025 steps
