"""The inbox: folders and buckets into which a dock or a vendor delivers recordings.

`listing` finds the recordings, `placing` says whose each is, `taking` is the job that takes them
in, and `records` is what staff see of it. Nothing in an inbox is ever changed.
"""
