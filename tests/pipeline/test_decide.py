"""The rules of add, replace, skip and refuse, without a lake."""

from dataclasses import replace
from pathlib import Path

import pytest

from ionlake.lake.records import ProductRecord
from ionlake.pipeline.decide import Add, Offer, Refuse, Replace, Restage, Rival, Skip, decide

OLD = ProductRecord("hour", "hour", "inms", "2005-19", 5, "old.csv", 9, "a" * 64, "a" * 64, False)
NEW = replace(OLD, source="new.csv", sha256="b" * 64, fingerprint="b" * 64)
OTHER = replace(OLD, name="other", stem="other", identity=None)
OFFER = Offer(Path("new.csv"), NEW, rows=10, measurements=10)


@pytest.mark.parametrize(
    ("offer", "rivals", "expected"),
    [
        (OFFER, [], Add()),
        (OFFER, [Rival(OLD, current=True)], Skip(OLD)),
        (OFFER, [Rival(OLD, rows=12, shared=9)], Replace(OLD, rows_lost=3)),
        (OFFER, [Rival(OLD, rows=12, damage="unreadable")], Replace(OLD, rows_lost=0)),
        (OFFER, [Rival(newer := replace(OLD, version=6))], Skip(newer, newer=True)),
        (replace(OFFER, staged=False), [], Restage()),
        (OFFER, [Rival(replace(OLD, name="HOUR", identity="x"))], Restage("hour_bbbbbbbb")),
        (OFFER, [Rival(OTHER, damage="unreadable")], Refuse("unreadable", final=False)),
    ],
)
def test_decisions(offer, rivals, expected):
    assert decide(offer, rivals) == expected


@pytest.mark.parametrize(
    ("offer", "rivals", "cause", "final"),
    [
        (OFFER, [Rival(OTHER, rows=5, shared=1)], "1 of its measurements", False),
        (replace(OFFER, repeated=2), [], "2 measurements twice", True),
        (OFFER, [Rival(OLD, taken_from=Path("b/new.csv"))], "yet both are", True),
        (replace(OFFER, rows=0, measurements=0), [Rival(OLD, rows=3)], "no rows", True),
    ],
)
def test_refusals(offer, rivals, cause, final):
    refusal = decide(offer, rivals)
    assert (cause in refusal.cause, refusal.final) == (True, final)
