"""Tiny made-up outputs in each program's layout: two years, and two or three ages."""

REPORT = """#V3.30.22.1;_safe
Convergence_Level: 0.0001 is_final_gradient
Y DEFINITIONS report:1
Y F_AT_AGE report:39
Y CATCH_AT_AGE report:40

DEFINITIONS report:1
N_seasons: 2
Season_Durations:  0.75 0.25
Start_year: 2000
End_year: 2001
N_sexes: 1

LIKELIHOOD report:2 12.5
TOTAL 12.5 NA

DERIVED_QUANTITIES report:6
F_report_basis: _abs_F;_with_F=Exploit(bio)
Label Value  StdDev
SSB_Virgin 900 9
SSB_2000 500 50
SSB_2001 400 0
SSB_2002 450 70
Recr_2000 100 10
F_2000 0.2 0.02
annF_MSY 0.3 0.03

NUMBERS_AT_AGE report:35
Area Sex Yr Seas Beg/Mid Era 0 1
1 1 1999 1 B INIT 999 999
1 1 2000 1 B TIME 100 60
1 1 2000 1 M TIME 90 50
1 1 2000 2 B TIME 80 40
1 1 2001 1 B TIME 110 70

F_AT_AGE report:39
Area Fleet Sex Morph Yr Seas Era 0 1
1 1 1 1 2000 1 TIME 0.1 0.4
1 1 1 1 2000 2 TIME 0.2 0.8
1 2 1 1 2000 1 TIME 0 0.2
1 1 1 1 2001 1 TIME 0.1 0.3

CATCH_AT_AGE report:40
"""

SUMMARY = """#V3.30.25.00;_safe
#_LIKELIHOOD
TOTAL_LogL 12.5
#_Derived_Quantities
SSB_2000 500 50
SSB_2001 400 40
SSB_2002 450 70
#_F Basis= _abs_F;_with_F=Exploit(bio)
F_2000 0.2 0.02
ForeCatch_2002 30 3
#_Biomass
TotBio_2000 800 0.0
TotCatch_2002 30 0.0
"""

MATRICES = """N.age = structure(c(100, 110, 60, 70, 30, 20), .Dim = c(2, 3),
  .Dimnames = list(c("2000", "2001"), c("1", "2", "3"))),
F.age = structure(c(0.1, 0.1, 0.2, 0.3, 0.4, 0.5), dim = 2:3, dimnames = list(2000:2001, 1:3))"""

ASAP = f"""### Written with ADMB2R
structure(list(
parms = structure(list(styr = 2000, endyr = 2001), .Names = c("styr", "endyr")),
options = list(Freport.agemin = 2, Freport.agemax = 3, Freport.wtopt = 1),
like = list(lk.total = 1.25e+001),
{MATRICES},
F.report = structure(c(0.3, 0.4), .Names = NULL), SSB = c(500, 400), tot.jan1.B = c(800, 700),
Fref = list(F40 = 0.25), M.age = c(0.2, NA)))
"""

ASAP_STD = """ index name value std dev
1 Freport 3.0e-001 0.03
2 Freport 4.0e-001 0.04
3 TotJan1B 800 80
4 TotJan1B 700 70
5 SSB 500 50
6 SSB 400 40
7 recruits 100 10
8 recruits 110 11
9 Fmsy_report 0.35 0
10 Fmsy_ratio 1.1 0.1
"""

ASAP_PAR = (
    "# Number of parameters = 9 Objective function value = 12.5 Maximum gradient component = 1e-5\n"
)

BEAUFORT = f"""list(info = list(units.ssb = "metric tons", units.naa = "number fish"),
parms = list(endyr = 2001, Fmsy = 0.3, SSBmsy = -99999),
like = list(lk.total = 12.5, gradient.max = 1e-05),
{MATRICES},
t.series = structure(list(year = c(2000L, 2001L, 2002L), SSB = c(500, 400, -99999),
  recruits = c(100, 110, 105)), class = "data.frame"))
"""

STANDARD_GRAPHS = """<?xml version='1.0' encoding='utf-8'?>
<Assessment>
<Fage>2-4</Fage> <FMSY>0.3</FMSY> <Blim>NaN</Blim>
<FishingPressureDescription>F</FishingPressureDescription>
<StockSizeDescription>SSB</StockSizeDescription> <StockSizeUnits>t</StockSizeUnits>
<Fish_Data> <Year> 2000 </Year> <StockSize> 500 </StockSize>
<Low_StockSize> 450 </Low_StockSize> <High_StockSize> 560 </High_StockSize>
<FishingPressure> 0.2 </FishingPressure> </Fish_Data>
<Fish_Data> <Year> 2001 </Year> <StockSize> 400 </StockSize> </Fish_Data>
</Assessment>
"""

SAM = """"","R(age 1)","Low","High","SSB","Low","High","Fbar(2-4)","Low","High"
"2000",100,70,150,500,400,600,0.3,0.2,0.45
"2001",110,80,160,400,300,500,0.4,0.3,0.55
"""
