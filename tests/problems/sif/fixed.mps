NAME          FIXED
ROWS
 N  COST
 N  IGNORED
 L  ROW ONE
 E  UP
 E  DOWN
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    X         COST               1.0   ROW ONE            1.0
    MARKER    'MARKER'                 'INTEND'
    Y         COST               2.0   IGNORED           50.0
    Y         UP                 1.0
    Z         DOWN               1.0
    W         DOWN               1.0
RHS
              COST             -10.0   ROW ONE            4.0
RANGES
    R         UP                 3.0   DOWN              -2.0
BOUNDS
 BV B         X
 MI B         Y
 UP B         Z                 -1.0
 UP B         W                  0.0
ENDATA
