"""Small made-up files in the assessment programs' formats."""

LOWESTOFT_TABLE = "Catch numbers\n1 9\n2000 2001 # years\n1 2\n1\n10 20 99\n-1 40\n"
LOWESTOFT_SURVEYS = """Surveys
666
Spring trawl
2000 2001
1 1 0.2 0.4
1 2
2 10 -1 7
-1 5 5

Eggs
2000 2001
1 1 0 0
-1 -1
1 300
1 -1
"""

ASAP = (
    """# ASAP VERSION 3.0
2 2000 2 1 1 1
# M, fecundity, spawning time, maturity
0.3 0.2 0.3 0.2  0  0.25  0 1 0 1
# weights and pointers
2  1 2 1 2  3 4 3 4  1 1 1 1 2 1
# selectivity blocks and settings
1 1 1 """
    + "0 " * 32
    + """
1 2 1 2 1 0 0
# catch, discards, release proportions
10 20 5.5
-999 -999 0
1 2 0.5 0 0 0
0 0 0 0
# the index
2 2 1 4 -1 1 1 2 1 1 """
    + "0 " * 32
    + """
2000 -999 -999 -999 -999 0
2001 8 0.3 6 2 25
-23456
###### FINIS ######
#$Nets
#$Spring survey
"""
)

SS3 = """#V3.30.20
2000 2001
2 6 6
2 1 2 3 1 2
1 -1 1 2 0 NETS
3 1 1 1 0 SURVEY
-999 1 1 9 0.1
2000 1 1 4 0.1
2000 2 1 6 0.1
2001 1 1 7 0.1
-9999 0 0 0 0
1 0 0 0
2 1 0 0
2000 4 2 100 0.2
2001 4 -2 900 0.2
-9999 1 1 1 1
0
0
2 10 10 50
0
2 1 2
1
0.5 1.5 2.5 3.5
0.1 0.1 0.1 0.1
0 0 0 0 0 0 1
0 0 0 0 0 0 1
1
2000 7 1 3 0 1 -1 -1 12.5 10 20 30 40
2000 7 1 3 0 1 2 2 3 1 0 0 0
-9999 0 0 0 0 0 0 0 0 0 0 0 0
0
999
"""
