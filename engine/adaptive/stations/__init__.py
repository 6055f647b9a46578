"""Fixed sensors in a flow that runs one way: flood routing, with every stretch learned.

Each station keeps a record of what passed it. The field at a place is the record of the station
above it, delayed, blurred and scaled. Where that record is silent, the next one upstream fills in.
The delay, blur and gain of a stretch between two stations are weighed on a grid against the lower
station's readings. Beyond the last station they are drawn from what the stretches above suggest,
and stay uncertain, as a river changes from one stretch to the next.

Times here are on the flow's *clock*, which runs faster when the stated speed is higher.
"""
