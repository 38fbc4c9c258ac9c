"""The copy's index.html: what is there, and how to read it. It has no script and loads nothing."""

from html import escape

from ionlake._version import __version__
from ionlake.instruments import INSTRUMENTS
from ionlake.notebook import html_table
from ionlake.published import manifest
from ionlake.published.session import PublishedSession
from ionlake.sql.origin import SIMULATED

_HOLDINGS = """
SELECT instrument, count(*) AS products, sum(rows) AS "rows", min(start_time)::DATE AS "first",
       max(stop_time)::DATE AS "last", count(*) FILTER (simulated) AS simulated
FROM products GROUP BY instrument ORDER BY instrument
"""
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>
body {{ font-family: sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }}
pre {{ white-space: pre-wrap; background: #f3f3f3; padding: 0.6rem }}
td, th {{ text-align: left; vertical-align: top; padding: 0.15rem 1rem 0.15rem 0 }}
caption {{ text-align: left; font-weight: bold; padding: 0.8rem 0 0.3rem }}
</style>
<h1>{title}</h1>
<p>A frozen copy of a lake of calibrated Parquet files, published with ionlake {version}.</p>
{notice}
<h2>What is here</h2>
{holdings}
{scopes}
{tables}
<h2>How to read it</h2>
<p>Install ionlake. For LAKE, give this page's URL, or the folder or zip that holds it. A query
downloads only the bytes that it needs.</p>
<pre>ionlake describe --lake LAKE
ionlake sql "from {example}" --lake LAKE</pre>
<p>To change a setting or add data, make a lake of your own:</p>
<pre>ionlake clone LAKE my-lake</pre>
<p>Without ionlake, read each table's folder as hive-partitioned Parquet. Each file's metadata
gives the columns' units. <a href="{manifest}">{manifest}</a> lists every file with its size and
SHA-256.</p>
<h2>Settings that differ from the defaults</h2>
<pre>{settings}</pre>
<h2>How to cite it</h2>
<pre>{citation}</pre>
</html>
"""


def index_page(session: PublishedSession, citation: str, overviews: list[str]) -> str:
    """The page for the copy that the session reads."""
    catalog, holdings = session.snapshot.catalog, session.result(_HOLDINGS)
    rows, held = holdings.fetchall(), [INSTRUMENTS[name] for name in catalog.instruments()]
    products, simulated = sum(row[1] for row in rows), sum(row[-1] for row in rows)
    notice = SIMULATED["partly" if simulated < products else "yes"]
    scopes = (
        f"{each.scope.key.capitalize()}s: {', '.join(values)}."
        for each in held
        if each.scope and (values := catalog.scope_values(each.name))
    )
    tables = [
        (f"{name}/", table.meaning)
        for name, table in sorted(session.tables.items())
        if catalog.paths(name, most=1)
    ]
    tables += [(manifest.overview_path(v), session.definitions[v].meaning) for v in overviews]
    main_views = (view for each in held for view in each.overviews if view in overviews)
    return _PAGE.format(
        title=escape(", ".join(each.title for each in held)),
        version=escape(__version__),
        notice=f"<p><strong>{notice}</strong></p>" if simulated else "",
        holdings=html_table("Products", holdings.columns, rows),
        scopes="\n".join(f"<p>{escape(line)}</p>" for line in scopes),
        tables=html_table("Tables", ("path", "content"), tables),
        example=escape(next(main_views, "products")),
        manifest=manifest.MANIFEST,
        settings=escape(session.reader.manifest.settings.strip() or "None."),
        citation=escape(citation.strip()),
    )
