"""The HTTP service around the engine.

request -> routes (schemas in and out) -> sessions (logic) -> engine (arrays in and out)
                                              |
                                            store (SQL)
"""

VERSION = "1.0.0"
