"""From a file as a logger or a spreadsheet saved it to readings.

    bytes -> decoding -> table -> columns -> times, values and places -> readings

What a file leaves open is refused, with the line and the parameter that settles it. What is
inferred or left out is told in the notes.
"""
