"""A clean table, and made-up readings in the layouts of four instruments and portals."""

CLEAN = """time,sensor,value
2024-05-13T08:00:00Z,weir,1.5
2024-05-13T08:00:00Z,bridge,-0.25
2024-05-13T14:30:00Z,weir,1234.5
2024-05-13T14:30:00Z,bridge,
"""
HOBO = """\ufeff"Plot Title: Mill race"
"#","Date Time, GMT-05:00","Dye, ppb (LGR S/N: 4471)","Coupler Attached (LGR S/N: 4471)"
1,05/13/24 03:00:00 AM,1.500,
2,05/13/24 09:30:00 AM,,Logged
"""
CAMPBELL = """"TOA5","Race","CR300","71","CR300.Std.10","CPU:race.cr300","4110","Min30"
"TIMESTAMP","RECORD","BattV","Dye_Avg"
"TS","RN","Volts","ppb"
"","","Smp","Avg"
"2024-05-13 08:00:00",0,12.9,1.5
"2024-05-13 14:30:00",1,12.8,-7999
"""
ERDDAP = """time,longitude,latitude,dye
UTC,degrees_east,degrees_north,ppb
2024-05-13T08:00:00Z,-70.1,41.2,1.5
2024-05-13T14:30:00Z,-70.1,41.2,NaN
"""
USGS = """# retrieved: 2024-06-01 10:00:00 EDT
#
agency_cd\tsite_no\tdatetime\ttz_cd\t77_32330\t77_32330_cd
5s\t15s\t20d\t6s\t14n\t10s
USGS\t01234567\t2024-05-13 02:00\tCST\t1.5\tP
USGS\t01234567\t2024-05-13 09:30\tCDT\tEqp\tP
"""
