"""What each release left behind, in a folder named for it. Later ones must keep all of it working.

`python -m tests.releases.record` writes the folder of the present version.
"""
