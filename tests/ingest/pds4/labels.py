"""PDS4 labels written element by element."""

import warnings

import ionlake

NAMESPACE = 'xmlns="http://pds.nasa.gov/pds4/pds/v1" xmlns:mess="http://pds.nasa.gov/pds4/mess/v1"'


def tags(**values):
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items() if value is not None)


def field(name, data_type, at=None, length=None, **more):
    """A field; its table later says of which kind."""
    inner = tags(name=name, field_location=at, data_type=data_type, field_length=length, **more)
    return f"<Field_KIND>{inner}</Field_KIND>"


def bits(name, start, stop, data_type="UnsignedBitString", **more):
    place = {"start_bit_location": start, "stop_bit_location": stop}
    return tags(Field_Bit=tags(name=name, **place, data_type=data_type, **more))


def group(repetitions, parts, at=None, length=None, name=None):
    inner = tags(name=name, repetitions=repetitions, **counts(parts))
    inner += tags(group_location=at, group_length=length) + "".join(parts)
    return f"<Group_Field_KIND>{inner}</Group_Field_KIND>"


def counts(parts):
    groups = sum(part.startswith("<Group") for part in parts)
    return {"fields": len(parts) - groups, "groups": groups}


def table(kind, records, parts, length=None, offset=0, delimiter="Comma", **more):
    """`kind` is Character, Binary or Delimited."""
    inner = tags(**more, offset=offset, records=records)
    if kind != "Binary":
        inner += tags(record_delimiter="Carriage-Return Line-Feed")
    if kind == "Delimited":
        inner += tags(parsing_standard_id="PDS DSV 1", field_delimiter=delimiter)
    record = tags(**counts(parts), record_length=length) + "".join(parts)
    text = f"<Table_KIND>{inner}<Record_KIND>{record}</Record_KIND></Table_KIND>"
    return text.replace("_KIND>", f"_{kind}>")


def header(length, standard="7-Bit ASCII Text"):
    return tags(Header=tags(offset=0, object_length=length, parsing_standard_id=standard))


def area(file_name, *objects):
    return tags(File_Area_Observational=tags(File=tags(file_name=file_name)) + "".join(objects))


def observation(mission, instrument, start=None, stop=None, **mission_area):
    components = [tags(name=mission, type="Host"), tags(name=instrument, type="Instrument")]
    own = tags(**{f"mess:{name}": value for name, value in mission_area.items()})
    return tags(
        Time_Coordinates=tags(start_date_time=start, stop_date_time=stop),
        Investigation_Area=tags(name=mission),
        Observing_System="".join(tags(Observing_System_Component=each) for each in components),
        Mission_Area=tags(**{"mess:Mission": own}),
    )


def write_label(path, *areas, lid=None, version="1.0", about=None, root="Product_Observational"):
    lid = lid or f"urn:nasa:pds:made_up:data:{path.stem.lower()}"
    identity = tags(logical_identifier=lid, version_id=version, title="Made up")
    inner = tags(Identification_Area=identity, Observation_Area=about) + "".join(areas)
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} {NAMESPACE}>{inner}</{root}>\n'
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace("><", ">\n<"))
    return path


def product(folder, data, *objects, name="x", suffix=".xml", **options):
    """Writes NAME.tab and its label, and returns the label's path."""
    label = write_label(folder / f"{name}{suffix}", area(f"{name}.tab", *objects), **options)
    (folder / f"{name}.tab").write_bytes(data if isinstance(data, bytes) else data.encode())
    return label


def counts_product(folder, values=(11, 22), **options):
    """One column, N, of two-digit numbers."""
    described = table("Character", len(values), [field("N", "ASCII_Integer", 1, 2)], length=4)
    return product(folder, "".join(f"{each}\r\n" for each in values), described, **options)


def read_with_warnings(label):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        tables = ionlake.read_pds4(label)
    return tables, [str(each.message).removeprefix(f"{label}: ") for each in caught]


def columns(label):
    """The one table of a product that gives no warning."""
    tables, said = read_with_warnings(label)
    assert said == []
    (only,) = tables.values()
    return only.to_pydict()
