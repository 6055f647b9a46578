"""Session logic: between the routes, the store and the engine. It knows no HTTP and no SQL.

`revise` is the one way in which a session changes, and `consult` the one way in which its filter
is asked. Both go back to a snapshot and run forward through the log.
"""
