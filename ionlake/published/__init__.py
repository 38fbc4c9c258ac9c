"""Published lakes: frozen copies in a folder or a zip, which are read from disk or over HTTP.

Writing: `selection` -> `layout` -> `publish` -> `install`.
Reading: `places` -> `transport` -> `reader` -> `catalog` and `session`; or `clone`.
`manifest` defines the format, and checks all that a copy says, since it may be a stranger's.
"""
