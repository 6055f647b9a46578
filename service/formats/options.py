"""What a user can say about a file, in the words of both the route and `dlf push`."""

HELP = {
    "position": "Where the readings were taken, if the file does not say.",
    "sensor": "Which sensor took them, if the file does not say.",
    "std": "The error of readings that have none in the file. By default, the session's.",
    "time_column": "The column of times. A unique prefix of a column's name is enough.",
    "value_column": "The column of values.",
    "position_column": "The column of positions.",
    "sensor_column": "The column of sensor names.",
    "std_column": "The column of standard deviations.",
    "timezone": "For times with no zone in the file: UTC, +02:00 or Europe/Berlin.",
    "date_order": "How to read 03/04/2024: dmy, mdy or ymd.",
    "numeric_time": (
        "What numbers stand for where timestamps are due: unix, unix_ms, excel, or seconds, "
        "minutes, hours or days since the session's start."
    ),
    "start": "Leave out rows before this time.",
    "end": "Leave out rows after this time.",
    "missing": "A mark for no reading, such as -9999; may be repeated. `none`: all numbers count.",
    "below_limit": "What to make of <0.01: missing, zero, half or limit.",
    "decimal": "The decimal mark: point or comma.",
    "encoding": "The code page of a file that is not Unicode, such as cp1251.",
}
