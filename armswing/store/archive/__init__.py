"""The raw archive: compressed frames of samples, in a file for each watch and day.

`files.Archive` is the way in. A file is named by its key, and lies in a `Place`: a `folder` or a
`bucket`. The SQL store keeps the `extents` of all frames, and the `identity` of its archive.
"""
