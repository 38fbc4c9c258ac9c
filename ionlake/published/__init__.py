"""Published lakes: frozen copies in a folder or a zip, which are read from disk or over HTTP.

A copy is written by `selection`, `layout`, `publish` and `install`, in that order. It is read by
`places`, `transport` and `reader`, and then by `catalog` and `session`, or by `clone`. `manifest`
defines the format, and checks everything that a copy says, because it may come from a stranger.
"""
