"""Networks in UMIST's format, and the view of the reactions in force."""

import pytest

from ionlake.definitions.chemistry.published import built_in_reactions
from ionlake.definitions.chemistry.species import atoms, charge, mass_da
from ionlake.errors import InputError
from ionlake.ingest.readers import chemistry
from ionlake.ingest.source import Source

RANGE = '1.70e-07:-0.30:0.0:10:300:M:A:"doi:10.1/a"::'
FIRST = f"1:DR:N2+:e-:N:N:::1:{RANGE}\n"
NETWORK = (
    f"# A comment\n{FIRST}\n"
    '2:IN:H2:N2+:N2H+:H:::2:2e-9:0:0:10:300:M:A::"A note":3E-09:-0.5:85:300:900:M:A:::\n'
    "3:CP:He:CRP:He+:e-:::1:6.5e-18:0:0:10:41000\n"
)


def rows_of(path):
    product = chemistry.read(Source(None, (path,)))
    (part,) = product.parts
    return part["own_reactions"].rows(), product.warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_range_is_a_row_with_the_ion_first(tmp_path, encoding):
    (tmp_path / "n.rates").write_text(NETWORK, encoding=encoding, newline="\r\n")
    assert rows_of(tmp_path / "n.rates") == (
        [
            (2, "N2+", "e-", "N + N", 1.7e-7, -0.3, 0, 10, 300, "doi:10.1/a"),
            (4, "N2+", "H2", "N2H+ + H", 2e-9, 0, 0, 10, 300, "A note"),
            (4, "N2+", "H2", "N2H+ + H", 3e-9, -0.5, 85, 300, 900, None),
            (5, "He", "CRP", "He+ + e-", 6.5e-18, 0, 0, 10, 41000, None),
        ],
        [],
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"2:IN:N2+:CH4:CH3+:N2:::1:{RANGE}", "does not conserve mass: 44 becomes 43"),
        (f"2:CE:N2+:CH4:CH4:N2:::1:{RANGE}", "does not conserve charge: 1 becomes 0"),
        (f"2:CE:N2+:CH4:C2H4+:CH4:::1:{RANGE}", "does not conserve the atoms"),
        (f"2:CE:N2+:Xx:Xx+:N2:::1:{RANGE}", "'Xx' is not a formula"),
        (f"2:DR:N2+:e-:N:N:::2:{RANGE}", "should have 2 temperature"),
        (f"2:DR:N2+:e-:N:N:::1:{RANGE}{RANGE}", "should have 1 temperature"),
        ("2:DR:N2+:e-:N:N:::1:1.7e-0", "should have 1 temperature"),
        (f"2:DR:N2+:e-:N:N:::1:-{RANGE}", "column alpha: '-1.70e-07' is not a number of 0 or"),
        ("2:DR:N2+:e-:N:N:::1:1e-7:-0,3:0:10:300", "column beta: '-0,3' is not a number"),
        ("End of file", "begin a comment with #"),
    ],
)
def test_a_wrong_reaction_is_refused_by_its_line(tmp_path, line, message):
    (tmp_path / "n.rates").write_text(FIRST + line)
    with pytest.raises(InputError, match=f"n.rates, line 2.*{message}"):
        rows_of(tmp_path / "n.rates")


def test_a_repeated_reaction_is_reported(tmp_path):
    (tmp_path / "n.rates").write_text(FIRST * 2)
    (warning,) = rows_of(tmp_path / "n.rates")[1]
    assert "add up: 1 (first at line 2, as line 1)" in warning


def test_formulas():
    found = [(mass_da(each), charge(each)) for each in ("HCNH+", "c-C3H2", "SiCl+", "C10H-", "e-")]
    assert found == [(28, 1), (38, 0), (63, 1), (121, -1), (0, -1)]


def test_the_built_in_reactions_conserve_atoms_and_charge():
    for _, _, ion, partner, products, *_ in built_in_reactions():
        made = [] if products == "neutrals" else products.split(" + ")
        assert charge(ion) + charge(partner) == sum(map(charge, made))
        if made:
            assert atoms(ion) + atoms(partner) == sum(map(atoms, made[1:]), atoms(made[0]))


def test_one_network_is_in_force_at_a_time(lake, tmp_path):
    def in_force():
        return lake.sql("SELECT network, count(*) > 4 FROM reactions GROUP BY 1").fetchall()

    for name, text in (("first", NETWORK), ("second", FIRST)):
        (tmp_path / f"{name}.rates").write_text(text)
        lake.ingest(tmp_path / f"{name}.rates", workers=1)
        assert in_force() == [(name, False)]
    lake.remove("second")
    assert in_force() == [("built-in", True)]
